import { MAX_DELAY, now } from '../kernel/timing.js'
import { Failure } from './failure.js'
import type { Timeouts } from './options.js'

/** Ends a call's waiting when a time limit passes or its caller aborts, even if `fetch` pays no heed to the signal. */
export class Watchdog {
  readonly #limits: Required<Timeouts>
  readonly #began = now()
  readonly #caller: AbortSignal | undefined
  #request: AbortController | undefined
  #requested = 0
  #interrupt: ((reason: unknown) => void) | undefined
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor({ firstByte = 600_000, idle = 300_000, total = 3_600_000 }: Timeouts = {}, caller?: AbortSignal) {
    this.#limits = { firstByte, idle, total }
    this.#caller = caller
    caller?.addEventListener('abort', this.#onAbort)
  }

  /** The milliseconds until the total limit. */
  get left(): number {
    return this.#began + this.#limits.total - now()
  }

  /** Gives the signal for a new request. */
  begin(): AbortSignal {
    this.#caller?.throwIfAborted()
    this.#request = new AbortController()
    this.#requested = now()
    return this.#request.signal
  }

  /** Only time spent in here counts as idle, so a slow reader does not look like a silent server. */
  wait<Value>(pending: Promise<Value>, stage: 'firstByte' | 'idle'): Promise<Value> {
    const own = this.#limits[stage] - (stage === 'firstByte' ? now() - this.#requested : 0)
    const { left } = this
    const limit = own < left ? stage : 'total'
    return this.#until(pending, Math.min(own, left), () => {
      const message = `reached its ${limit} timeout of ${this.#limits[limit]} ms. Raise \`timeout.${limit}\` if it needs longer.`
      this.#stop(new Failure(message, { retryable: limit !== 'total', timeout: limit }))
    })
  }

  sleep(ms: number): Promise<void> {
    let wake!: () => void
    return this.#until(new Promise<void>((resolve) => (wake = resolve)), ms, wake)
  }

  /** Ends the request, which is still open. */
  abandon(): void {
    this.#request?.abort()
  }

  close(): void {
    clearTimeout(this.#timer)
    this.#caller?.removeEventListener('abort', this.#onAbort)
  }

  #until<Value>(pending: Promise<Value>, ms: number, onTime: () => void): Promise<Value> {
    return new Promise((resolve, reject) => {
      pending.then(resolve, reject)
      this.#interrupt = reject
      this.pause()
      this.#timer = setTimeout(onTime, Math.max(0, Math.min(ms, MAX_DELAY)))
      this.#caller?.throwIfAborted()
    })
  }

  /** Stops the clock of the latest wait, which is over. */
  pause(): void {
    clearTimeout(this.#timer)
  }

  #stop(reason: unknown): void {
    this.#interrupt?.(reason)
    this.pause()
    this.abandon()
  }

  readonly #onAbort = (): void => this.#stop(this.#caller?.reason)
}
