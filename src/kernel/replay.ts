import type { Call } from './call-tree.js'
import { differences } from './differences.js'
import { ChangedCodeError } from './errors.js'
import { hash, type Identity, spell, spellCall } from './identity.js'

/** Matches the calls of one attempt to those that the journal already has under the same parent. */
export class Replay {
  /** By fingerprint, the latest first, so that equal calls are taken in the order they were made. */
  readonly #recorded = new Map<string, Call[]>()
  /** By kind and name, the recorded calls that had an effect and that this attempt has not asked for yet. */
  readonly #owed = new Map<string, Set<Call>>()
  /** By input, the recorded calls that had an effect under a name that the step no longer has. */
  readonly #orphans = new Map<string, Call>()

  /** `parts` are a composite's steps by name. Any other step may call anything. */
  constructor(parent: Call, parts: object | undefined) {
    for (const call of parent.children.toReversed()) {
      const { span } = call
      // A model call cannot be taken up half way, and a retry makes its own afresh.
      if (span.kind === 'model' && (call.stale || !isSettled(call))) continue
      const fingerprint = hash(spellCall(span))
      if (!this.#recorded.get(fingerprint)?.push(call)) this.#recorded.set(fingerprint, [call])
      if (call.stale || !hasEffect(call)) continue
      if (parts && span.kind !== 'once' && !Object.hasOwn(parts, span.name)) this.#orphans.set(spell(span.input), call)
      this.#owed.set(label(span), (this.#owed.get(label(span)) ?? new Set<Call>()).add(call))
    }
  }

  take(wanted: Identity): Call | undefined {
    const spelling = spellCall(wanted)
    const equals = this.#recorded.get(hash(spelling))
    const call = equals?.at(-1)
    if (!call || spellCall(call.span) !== spelling) return undefined
    this.#owed.get(label(wanted))?.delete(call)
    return equals?.pop()
  }

  /** Whether a call that matches nothing could be a recorded effect with a new input or a new name. */
  doubts(wanted: Identity): boolean {
    return (
      Boolean(this.#owed.get(label(wanted))?.size) || (this.#orphans.size > 0 && this.#orphans.has(spell(wanted.input)))
    )
  }

  changeError(wanted: Identity, parentName: string): ChangedCodeError {
    const owed = [...(this.#owed.get(label(wanted)) ?? [])].at(-1)
    if (!owed) {
      const { name } = (this.#orphans.get(spell(wanted.input)) as Call).span
      return new ChangedCodeError(
        `"${parentName}" no longer has "${name}", which had an effect or an answer, and "${wanted.name}" would run in its place. ` +
          'Restore the name, or start a new run.',
      )
    }
    const [{ path, was, is } = { path: '', was: 'of one class', is: 'of another' }] = differences(
      owed.span.input,
      wanted.input,
      40,
    )
    const what = wanted.kind === 'ask' ? 'A question' : `The input of "${wanted.name}"`
    return new ChangedCodeError(
      `${what} in "${parentName}" has changed since it was recorded: ${path || 'it'} was ${was} and is now ${is}. ` +
        'Restore the code, put values that vary in `ctx.once`, or start a new run.',
    )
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
