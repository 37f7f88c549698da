import type { Call } from './call-tree.js'
import type { Entry } from './event.js'

/**
 * A resume enters every paused call again, and most only pause again as they were. Writing that down each time would
 * make the journal grow with the square of its questions, so their entries are held until something new happens in them.
 */
export class Reentries {
  readonly #held = new Map<Call, Entry[]>()

  /** `start` is of a call that was paused. */
  hold(call: Call, start: Entry): void {
    this.#held.set(call, [start])
  }

  /** The entries to write now that this one has come, in or directly below `call`. */
  pass(call: Call | undefined, entry: Entry): Entry[] {
    const held = call && entry.span === call.span.id && this.#held.get(call)
    if (held && (entry.type === 'phase' || (entry.type === 'question' && !entry.refused))) {
      held.push(entry)
      return []
    }
    if (held && entry.type === 'end' && entry.status === 'paused' && !entry.left) {
      this.#held.delete(call)
      return []
    }
    const entries = [entry]
    for (let above = call; above && this.#held.has(above); above = above.parent) {
      entries.unshift(...(this.#held.get(above) as Entry[]))
      this.#held.delete(above)
    }
    return entries
  }
}
