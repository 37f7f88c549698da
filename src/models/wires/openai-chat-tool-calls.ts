import type { ToolCall } from '../../kernel/message.js'
import { tryParse } from '../failure.js'

export interface ToolCallDelta {
  index?: number
  id?: string | null
  function?: { name?: string | null; arguments?: string | object | null }
}

interface RawCall {
  id: string
  function: { name: string; arguments: string }
}

/** Puts a reply's tool calls together from their pieces. */
export class ToolCalls {
  readonly raw: RawCall[] = []
  readonly #byIndex = new Map<number | undefined, RawCall>()

  /** `isWhole` says that the piece is a call of its own. */
  add({ index, id, function: piece, ...rest }: ToolCallDelta, isWhole: boolean): void {
    const given = piece?.arguments ?? ''
    const text = typeof given === 'string' ? given : JSON.stringify(given)
    // Some gateways give every call one index, and some give none an id: there a name after whole arguments begins one.
    let call = this.#byIndex.get(index)
    if (id && call?.id && call.id !== id) call = this.raw.find((known) => known.id === id)
    if (!id && piece?.name && /^(\{|$)/.test(text) && call && tryParse(call.function.arguments)) call = undefined
    if (!call || isWhole) {
      call = { ...rest, id: '', function: { name: '', arguments: '' } }
      this.raw.push(call)
    }
    this.#byIndex.set(index, call)
    call.id ||= id ?? ''
    call.function.name ||= piece?.name ?? ''
    call.function.arguments += text
  }

  /** Arguments that are not a whole JSON object are never repaired, since the call would then run on a guess. */
  parse(wasCutOff: boolean): ToolCall[] {
    return this.raw.map(({ id, function: { name, arguments: text } }, at) => {
      const isEmpty = /^\s*(null)?\s*$/.test(text) && !(wasCutOff && at === this.raw.length - 1)
      const parsed = isEmpty ? {} : tryParse(text)
      const isObject = typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)
      return {
        id: id || `call_${crypto.randomUUID().slice(0, 8)}`,
        name,
        ...(isObject ? { arguments: parsed as ToolCall['arguments'] } : { arguments: {}, invalid: text }),
      }
    })
  }
}
