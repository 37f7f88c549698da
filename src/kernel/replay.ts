import type { Call } from './call-tree.js'
import { ChangedCodeError } from './errors.js'
import { hash, type Identities, type Identity } from './identity.js'
import type { Fields } from './value-types.js'

/** Matches the calls of one attempt to those that the journal already has under the same parent. */
export class Replay {
  readonly #identities: Identities
  /** By fingerprint, the latest first, so that equal calls are taken in the order they were made. */
  readonly #recorded = new Map<string, Call[]>()
  /** By kind and name, the recorded calls that had an effect and that this attempt has not asked for yet. */
  readonly #owed = new Map<string, Set<Call>>()

  constructor(parent: Call, identities: Identities) {
    this.#identities = identities
    for (const call of parent.children.toReversed()) {
      const { span } = call
      // A model call cannot be taken up half way, and a retry makes its own afresh.
      if (span.kind === 'model' && (call.stale || !isSettled(call))) continue
      const fingerprint = hash(identities.spell(span))
      if (!this.#recorded.get(fingerprint)?.push(call)) this.#recorded.set(fingerprint, [call])
      if (call.stale || !hasEffect(call)) continue
      this.#owed.set(label(span), (this.#owed.get(label(span)) ?? new Set<Call>()).add(call))
    }
  }

  take(wanted: Identity): Call | undefined {
    const spelling = this.#identities.spell(wanted)
    const equals = this.#recorded.get(hash(spelling))
    const call = equals?.at(-1)
    if (!call || this.#identities.spell(call.span) !== spelling) return undefined
    this.#owed.get(label(wanted))?.delete(call)
    return equals?.pop()
  }

  /** Whether a call that matches nothing could be a recorded effect whose input has changed. */
  doubts(wanted: Identity): boolean {
    return Boolean(this.#owed.get(label(wanted))?.size)
  }

  changeError(wanted: Identity, parentName: string): ChangedCodeError {
    const { span } = [...(this.#owed.get(label(wanted)) as Set<Call>)].at(-1) as Call
    const what = span.kind === 'ask' ? 'A question' : `The input of "${span.name}"`
    return new ChangedCodeError(
      `${what} in "${parentName}" has changed since it was recorded: ${this.#difference(span.input, wanted.input, [])}. ` +
        'Restore the code, put values that vary in `ctx.once`, or start a new run.',
    )
  }

  #difference(was: unknown, is: unknown, path: string[]): string {
    const show = (input: unknown): string => this.#identities.spell({ kind: 'step', name: '', input }).slice(11, -1)
    if (was && is && typeof was === 'object' && typeof is === 'object' && path.length < 20) {
      for (const key of Object.keys({ ...was, ...is })) {
        const [before, after] = [(was as Fields)[key], (is as Fields)[key]]
        if (show(before) !== show(after)) return this.#difference(before, after, [...path, key])
      }
    }
    const [before, after] = [show(was), show(is)]
    let at = 0
    while (at < before.length && before[at] === after[at]) at++
    const near = (text: string): string => `${at > 40 ? '…' : ''}${text.slice(Math.max(0, at - 40), at + 40)}`
    return `${path.join('.') || 'it'} was ${near(before)} and is now ${near(after)}`
  }
}

/** Whether the journal has this call's outcome, so that it is not made again. */
export function isSettled(call: Call): boolean {
  return call.span.status === 'done' || (call.span.status === 'failed' && !call.redo)
}

function hasEffect({ span, reply, children }: Call): boolean {
  const isEffect = span.kind === 'tool' || span.kind === 'once' || span.kind === 'ask'
  return (isEffect && span.status === 'done') || reply !== undefined || children.some(hasEffect)
}

function label({ kind, name }: Identity): string {
  return `${kind} ${name}`
}
