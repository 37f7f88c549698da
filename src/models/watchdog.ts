import { onAbort } from '../kernel/on-abort.js'
import { MAX_DELAY, now } from '../kernel/timing.js'
import { Failure } from './failure.js'
import type { Timeouts } from './options.js'

type Stage = 'firstByte' | 'idle'

/**
 * Does all of one call's waiting, and ends it when a time limit passes or the caller aborts, even if `fetch` pays no
 * heed to its signal. Only time spent waiting in here counts as idle, so a slow reader is not a silent server.
 */
export class Watchdog {
  readonly #limits: Required<Timeouts>
  readonly #began = now()
  readonly #caller: AbortSignal | undefined
  readonly #stopListening: (() => void) | undefined
  /** The request that is open, its body, and when it was sent. */
  #request: AbortController | undefined
  #body: ReadableStreamDefaultReader<Uint8Array> | undefined
  #sent = 0
  /** The wait in progress, and when it runs out. */
  #interrupt: ((reason: unknown) => void) | undefined
  #stage: Stage = 'firstByte'
  #deadline = 0
  /** One timer serves many waits, since setting one for each chunk would cost as much as reading it. */
  #timer: ReturnType<typeof setTimeout> | undefined
  #timerDue = Number.POSITIVE_INFINITY

  constructor({ firstByte = 600_000, idle = 300_000, total = 3_600_000 }: Timeouts = {}, caller?: AbortSignal) {
    this.#limits = { firstByte, idle, total }
    this.#caller = caller
    this.#stopListening = caller && onAbort(caller, () => this.#stop(caller.reason))
  }

  /** The milliseconds until the total limit. */
  get left(): number {
    return this.#began + this.#limits.total - now()
  }

  async send(request: (signal: AbortSignal) => Promise<Response>): Promise<Response> {
    this.#caller?.throwIfAborted()
    this.#request = new AbortController()
    this.#sent = now()
    const response = await this.#wait(Promise.resolve(request(this.#request.signal)), 'firstByte', (given) => given)
    this.#body = response.body?.getReader()
    return response
  }

  /** The next piece of the body, or undefined at its end. */
  read(stage: Stage): Promise<Uint8Array | undefined> | undefined {
    this.#caller?.throwIfAborted()
    return this.#body && this.#wait(this.#body.read(), stage, this.#toPiece)
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#caller?.throwIfAborted()
      this.#interrupt = reject
      this.#setTimer(now() + ms, resolve)
    })
  }

  /** The reply is whole. Its connection can be used again only if the body's end is read, which normally comes at once. */
  release(): void {
    const body = this.#body
    this.#body = this.#request = undefined
    if (!body) return
    const cancel = (): void => {
      clearTimeout(timer)
      body.cancel().catch(() => {})
    }
    const timer = setTimeout(cancel, 1000)
    body.read().then(cancel, cancel)
  }

  /** Ends the request, if it is still open. */
  abandon(): void {
    this.#body?.cancel().catch(() => {})
    this.#request?.abort()
    this.#body = this.#request = undefined
  }

  close(): void {
    this.abandon()
    clearTimeout(this.#timer)
    this.#stopListening?.()
  }

  #wait<Given, Value>(pending: Promise<Given>, stage: Stage, take: (given: Given) => Value): Promise<Value> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject
      this.#stage = stage
      const due = (stage === 'idle' ? now() : this.#sent) + this.#limits[stage]
      this.#deadline = Math.min(due, this.#began + this.#limits.total)
      if (this.#deadline < this.#timerDue) this.#setTimer(this.#deadline, this.#check)
      pending.then((given) => {
        // What comes after its wait was given up belongs to no request any more.
        if (this.#interrupt !== reject) return
        this.#interrupt = undefined
        resolve(take(given))
      }, reject)
    })
  }

  readonly #toPiece = ({ value }: ReadableStreamReadResult<Uint8Array>): Uint8Array | undefined => {
    if (!value) this.#body = this.#request = undefined
    return value
  }

  #setTimer(due: number, callback: () => void): void {
    clearTimeout(this.#timer)
    this.#timerDue = due
    const fire = (): void => {
      this.#timerDue = Number.POSITIVE_INFINITY
      callback()
    }
    this.#timer = setTimeout(fire, Math.max(0, Math.min(Math.ceil(due - now()), MAX_DELAY)))
  }

  readonly #check = (): void => {
    if (!this.#interrupt) return
    if (now() < this.#deadline) this.#setTimer(this.#deadline, this.#check)
    else {
      const limit = this.#deadline < this.#began + this.#limits.total ? this.#stage : 'total'
      const message = `reached its ${limit} timeout of ${this.#limits[limit]} ms. Raise \`timeout.${limit}\` if it needs longer.`
      this.#stop(new Failure(message, { retryable: limit !== 'total', timeout: limit }))
    }
  }

  #stop(reason: unknown): void {
    this.#interrupt?.(reason)
    this.#interrupt = undefined
    clearTimeout(this.#timer)
    this.abandon()
  }
}
