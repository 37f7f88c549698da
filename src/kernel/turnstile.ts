import { afterMicrotasks } from './timing.js'

/**
 * Hands recorded results back one at a time, in journal order, so that a race has the winner that it had before.
 * Between two results the code gets to run on, since what it asks for next may be earlier than all that waits here.
 */
export class Turnstile {
  /** Sorted by position from `#next` on. */
  #queue: { position: number; pass: () => void }[] = []
  #next = 0

  /** Whether results are waiting. A live one must then wait behind them. */
  get busy(): boolean {
    return this.#queue.length > 0
  }

  enter(position: number, pass: () => void): void {
    if (!this.busy) afterMicrotasks(this.#turn)
    let [low, high] = [this.#next, this.#queue.length]
    while (low < high) {
      const middle = (low + high) >>> 1
      if ((this.#queue[middle] as { position: number }).position < position) low = middle + 1
      else high = middle
    }
    this.#queue.splice(low, 0, { position, pass })
  }

  readonly #turn = (): void => {
    const waiting = this.#queue[this.#next++]
    if (waiting) {
      waiting.pass()
      afterMicrotasks(this.#turn)
    } else {
      this.#queue = []
      this.#next = 0
    }
  }
}
