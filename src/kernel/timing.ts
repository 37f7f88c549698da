/** The longest delay that a timer can hold, about 24 days. */
export const MAX_DELAY = 2 ** 31 - 1

/** Calls back once every promise that can settle without I/O has done so. */
export const afterMicrotasks: (callback: () => void) => unknown = globalThis.setImmediate ?? setTimeout

const origin = performance.timeOrigin

/** Milliseconds since the epoch, to a fraction of one, and never going backwards. */
export function now(): number {
  return origin + performance.now()
}

/** The wait before a retry: it doubles each time, less up to a quarter so that callers who failed together part. */
export function backoff(retriesSoFar: number, first: number, longest: number): number {
  return Math.round(Math.min(first * 2 ** Math.min(retriesSoFar, 30), longest) * (1 - Math.random() / 4))
}

/** A timer that starts at once, and can be stopped and started again with the time that it has left. */
export class Countdown {
  readonly #callback: () => void
  #left: number
  #since = 0
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(ms: number, callback: () => void) {
    this.#left = ms
    this.#callback = callback
    this.start()
  }

  start(): void {
    if (this.#timer !== undefined) return
    this.#since = now()
    this.#timer = setTimeout(this.#callback, Math.max(0, Math.min(this.#left, MAX_DELAY)))
  }

  stop(): void {
    if (this.#timer === undefined) return
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#left -= now() - this.#since
  }
}
