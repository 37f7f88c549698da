import { createParser } from 'eventsource-parser'
import { Failure, statusFailure, tryParse, unreadableFailure } from './failure.js'
import type { ReplyReader } from './wire.js'

const MAX_REPLY_MEBIBYTES = 256

/** Feeds a response's body to a wire's reader, as a stream of events or as one JSON value, by its content type. */
export class BodySink {
  bytes = 0
  /** Whether the reply has ended, well or not. */
  isOver = false
  /** Kept rather than thrown, so that text that came before it in the same piece is still given. */
  failure: Failure | undefined
  readonly #response: Response
  readonly #reader: ReplyReader
  readonly #allowUnfinished: boolean | undefined
  readonly #decoder = new TextDecoder()
  readonly #events: ReturnType<typeof createParser> | undefined
  #text = ''

  constructor(response: Response, reader: ReplyReader, allowUnfinished: boolean | undefined) {
    this.#response = response
    this.#reader = reader
    this.#allowUnfinished = allowUnfinished
    if (response.ok && /event-stream/i.test(`${response.headers.get('content-type')}`)) {
      this.#events = createParser({ onEvent: ({ data }) => reader.closed || reader.event(data) })
    }
  }

  /** Takes the next piece of the body, or undefined at its end. */
  take(piece: Uint8Array | undefined): void {
    const text = this.#decoder.decode(piece, { stream: piece !== undefined })
    this.bytes += piece?.length ?? 0
    try {
      if (this.bytes > MAX_REPLY_MEBIBYTES * 2 ** 20) {
        throw new Failure(`sent more than ${MAX_REPLY_MEBIBYTES} MiB. Set \`maxTokens\`.`, { retryable: false })
      }
      if (this.#events) this.#events.feed(text)
      else this.#text += text
      if (!piece) this.#end()
    } catch (error) {
      this.failure = error instanceof Failure ? error : unreadableFailure(this.#text || text)
    }
    this.isOver = !piece || this.#reader.closed || this.failure !== undefined
  }

  #end(): void {
    if (this.#events) {
      // The last event may lack its blank line.
      this.#events.feed('\n\n')
      if (this.#reader.finished || this.#allowUnfinished) return
      const message = 'closed its stream before the reply was complete. If it always does, set `allowUnfinished`.'
      throw new Failure(message, { retryable: true })
    }
    if (!this.#response.ok) throw statusFailure(this.#response, this.#text)
    const body = tryParse(this.#text)
    if (!body) throw unreadableFailure(this.#text)
    this.#reader.whole(body)
  }
}
