import { createParser } from 'eventsource-parser'
import { causes } from '../kernel/error-record.js'
import { ModelError } from '../kernel/errors.js'
import { type ModelCallOptions, type ModelEvent, noUsage } from '../kernel/model.js'
import { backoff } from '../kernel/timing.js'
import { type Endpoint, endpointOf, redact } from './endpoint.js'
import { Failure, statusFailure, tryParse, unreadableFailure } from './failure.js'
import { patientDispatcher } from './patient-dispatcher.js'
import { costOf } from './price.js'
import { Watchdog } from './watchdog.js'
import type { ReplyReader, Target } from './wire.js'

const MAX_REPLY_MEBIBYTES = 256
const MAX_MESSAGE_LENGTH = 600

/**
 * Sends a body and reads the reply by its content type, for every wire, streamed or not. A failure is retried only
 * while the caller has been given nothing; after that it is thrown with what had arrived.
 */
export async function* exchange(
  target: Target,
  write: () => object,
  streaming: boolean,
  { signal, onRequest, onRetry }: ModelCallOptions = {},
): AsyncGenerator<ModelEvent> {
  const { provider, options } = target
  const { retries = 2, maxRetryWait = 60_000, price } = options
  const endpoint = endpointOf(target)
  const body = write()
  onRequest?.(body)
  const init = { method: 'POST', headers: endpoint.headers, body: JSON.stringify(body) }
  const watchdog = new Watchdog(options.timeout, signal)

  try {
    for (let retried = 0; ; retried++) {
      const events: ModelEvent[] = []
      const reader = provider.wire.read(target, events)
      let source: ReadableStreamDefaultReader<Uint8Array> | undefined
      let given = false
      let failure: unknown
      try {
        // A redirect is not followed, since it could carry a key in a header to another host.
        const request = {
          ...init,
          signal: watchdog.begin(),
          redirect: 'manual',
          dispatcher: patientDispatcher,
        } as RequestInit
        const response = await watchdog.wait(
          Promise.resolve((options.fetch ?? fetch)(endpoint.url, request)),
          'firstByte',
        )
        const sink = sinkFor(response, reader, options.allowUnfinished)
        source = response.body?.getReader()

        for (let bytes = 0, isOver = false; !isOver; ) {
          const piece = source && (await watchdog.wait(source.read(), bytes === 0 ? 'firstByte' : 'idle')).value
          watchdog.pause()
          if (!piece) source = undefined
          bytes += piece?.length ?? 0
          if (bytes > MAX_REPLY_MEBIBYTES * 2 ** 20) {
            throw new Failure(`sent more than ${MAX_REPLY_MEBIBYTES} MiB. Set \`maxTokens\`.`, { retryable: false })
          }
          // Text that came before an error in the same piece is still given, so that how bytes are cut changes nothing.
          try {
            isOver = sink(piece)
          } catch (error) {
            failure = error
          }
          given ||= streaming && events.length > 0
          if (streaming) for (const event of events) yield event
          events.length = 0
          if (failure) throw failure
        }

        const { usage, ...reply } = reader.result()
        if (streaming) for (const event of events) yield event
        if (source) finishReading(source)
        source = undefined
        yield { type: 'reply', reply: { ...reply, usage: usage ?? noUsage(), cost: costOf(usage, price) } }
        return
      } catch (thrown) {
        signal?.throwIfAborted()
        failure = thrown
      } finally {
        if (source) {
          source.cancel().catch(() => {})
          watchdog.abandon()
        }
      }

      const error = toModelError(failure, target, endpoint, reader)
      const wait = error.retryAfter ?? backoff(retried, 500, Math.min(8000, maxRetryWait))
      if (given || !error.retryable || retried >= retries || wait > maxRetryWait || wait >= watchdog.left) throw error
      onRetry?.(error, wait)
      await watchdog.sleep(wait)
    }
  } finally {
    watchdog.close()
  }
}

/** Takes each piece of a body, and then undefined at its end. Says whether the reply is over. */
type Sink = (piece: Uint8Array | undefined) => boolean

function sinkFor(response: Response, reader: ReplyReader, allowUnfinished: boolean | undefined): Sink {
  const decoder = new TextDecoder()
  if (response.ok && /event-stream/i.test(`${response.headers.get('content-type')}`)) {
    const parser = createParser({ onEvent: ({ data }) => reader.closed || reader.event(data) })
    return (piece) => {
      // The last event may lack its blank line.
      parser.feed(piece ? decoder.decode(piece, { stream: true }) : '\n\n')
      if (piece || reader.finished || allowUnfinished) return !piece || reader.closed
      throw new Failure('closed its stream before the reply was complete. If it always does, set `allowUnfinished`.', {
        retryable: true,
      })
    }
  }
  let text = ''
  return (piece) => {
    text += decoder.decode(piece, { stream: Boolean(piece) })
    if (piece) return false
    if (!response.ok) throw statusFailure(response, text)
    const body = tryParse(text)
    if (!body) throw unreadableFailure(text)
    reader.whole(body)
    return true
  }
}

/** A connection can be used again only if its body was read to the end, which normally follows the last event at once. */
function finishReading(source: ReadableStreamDefaultReader): void {
  const cancel = (): void => {
    clearTimeout(timer)
    source.cancel().catch(() => {})
  }
  const timer = setTimeout(cancel, 1000)
  source.read().then(cancel, cancel)
}

function toModelError(
  thrown: unknown,
  { provider, model, options }: Target,
  endpoint: Endpoint,
  reader: ReplyReader,
): ModelError {
  const root = causes(thrown).at(-1) as (Error & { code?: string }) | undefined
  const lost = `has no connection to ${endpoint.host} (${root?.message || root?.code || thrown}). Check the address and that the server runs.`
  const { message, details } = thrown instanceof Failure ? thrown : new Failure(lost, { retryable: true })
  // Redacted before it is shortened, or half a key could be left. No `cause`, since that may hold the request.
  const safe = redact(`${provider.name}/${model} ${message}`, endpoint)
  const shown =
    safe.length > MAX_MESSAGE_LENGTH ? `${safe.slice(0, MAX_MESSAGE_LENGTH - 100)} … ${safe.slice(-100)}` : safe
  const { text, usage } = reader.result()
  const error = new ModelError(shown, {
    ...details,
    ...(details.providerCode && { providerCode: redact(details.providerCode, endpoint) }),
    ...((text || usage) && { partial: { text, usage, cost: costOf(usage, options.price) } }),
  })
  return options.retryable ? Object.assign(error, { retryable: options.retryable(error) }) : error
}
