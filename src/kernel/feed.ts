import type { Observer, RunEvent } from './event.js'

type Tokens = Extract<RunEvent, { text: string }>

/** A reader this many events behind gets further tokens joined together. */
const LAG_BEFORE_JOINING = 1024

/** A queue of events that joins a span's tokens once it is long, so that it grows with the text and not the tokens. */
class Backlog {
  events: RunEvent[] = []
  #next = 0
  readonly #joinable = new Map<number, Tokens>()

  constructor(readonly joinFrom: number) {}

  push(event: RunEvent): void {
    if ('text' in event && this.events.length - this.#next >= this.joinFrom) {
      const earlier = this.#joinable.get(event.span)
      if (earlier?.type === event.type) earlier.text += event.text
      else this.#joinable.set(event.span, this.events[this.events.push({ ...event }) - 1] as Tokens)
      return
    }
    // Text may not move across anything else that its span did, nor across a reset of a span above it.
    if (event.type === 'reset') this.#joinable.clear()
    else if (this.#joinable.size > 0) this.#joinable.delete(event.span)
    this.events.push(event)
  }

  take(): RunEvent | undefined {
    const event = this.events[this.#next]
    if (!event) return undefined
    if (this.#joinable.get(event.span) === event) this.#joinable.delete(event.span)
    if (++this.#next * 2 > this.events.length + LAG_BEFORE_JOINING) {
      this.events = this.events.slice(this.#next)
      this.#next = 0
    }
    return event
  }
}

/** Gives a run's events to its observers at once, and to each reader at the reader's own pace. */
export class Feed {
  readonly #history = new Backlog(0)
  readonly #readers = new Set<(event: RunEvent) => void>()
  readonly #observers: Observer[]
  #warned = false

  constructor(observers: Observer[]) {
    this.#observers = observers
  }

  publish(event: RunEvent): void {
    this.#history.push(event)
    for (const reader of this.#readers) reader(event)
    for (const observer of this.#observers) {
      try {
        const pending = observer(event)
        if (pending instanceof Promise) pending.catch(this.#warn)
      } catch (error) {
        this.#warn(error)
      }
    }
  }

  /** Every event from the first to `finish`. With `answerOnly`: the answer's text, less what a reset has voided. */
  async *read(answerOnly: boolean): AsyncGenerator<RunEvent> {
    let backlog = new Backlog(LAG_BEFORE_JOINING)
    let wake: (() => void) | undefined
    const reader = (event: RunEvent): void => {
      if (answerOnly && event.type !== 'finish') {
        if ((event.type !== 'text' && event.type !== 'reset') || !event.answer) return
        if (event.type === 'reset') backlog = new Backlog(LAG_BEFORE_JOINING)
      }
      backlog.push(event)
      wake?.()
      wake = undefined
    }
    // The history goes on joining tokens to its own events, so this reader needs copies of those.
    for (const event of this.#history.events) reader('text' in event ? { ...event } : event)
    this.#readers.add(reader)
    try {
      for (let event: RunEvent | undefined; event?.type !== 'finish'; ) {
        event = backlog.take()
        if (event) yield event
        else await new Promise<void>((resolve) => (wake = resolve))
      }
    } finally {
      this.#readers.delete(reader)
    }
  }

  readonly #warn = (error: unknown): void => {
    if (!this.#warned) console.warn('plainflow: an observer threw. The run goes on.', error)
    this.#warned = true
  }
}
