import { GrowingText } from '../../kernel/growing-text.js'
import type { Part } from '../../kernel/message.js'
import type { ModelEvent, Reply, Usage } from '../../kernel/model.js'
import type { Fields } from '../../kernel/value-types.js'
import { bodyFailure, Failure, tryParse, unreadableFailure } from '../failure.js'
import { ThinkTags } from '../think-tags.js'
import type { ReplyReader, Target } from '../wire.js'
import { type ToolCallDelta, ToolCalls } from './openai-chat-tool-calls.js'

interface Chunk {
  error?: unknown
  choices?: { delta?: Delta; message?: Delta; finish_reason?: string | null; error?: unknown }[]
}

interface Delta {
  /** Mistral sends parts, with its reasoning among them. */
  content?: string | null | { text?: string; thinking?: { text?: string }[] }[]
  refusal?: string | null
  reasoning?: string | null
  reasoning_content?: string | null
  tool_calls?: ToolCallDelta[] | null
}

interface ChatUsage {
  prompt_tokens?: number
  completion_tokens?: number
  total_tokens?: number
  prompt_cache_hit_tokens?: number
  prompt_tokens_details?: { cached_tokens?: number; cache_write_tokens?: number } | null
  completion_tokens_details?: { reasoning_tokens?: number } | null
}

/** The message's fields that a stream sends a piece at a time. */
const STREAMED = new Set(['content', 'refusal', 'reasoning', 'reasoning_content'])

/** The finish reasons that servers give when the fault is theirs. */
const BROKEN_OFF = new Set<unknown>(['error', 'abort', 'insufficient_system_resource'])

/** Reads a whole reply as if it were a stream of one chunk, so that both ways give the same result. */
export class ChatReader implements ReplyReader {
  closed = false
  readonly #events: ModelEvent[]
  readonly #think: ThinkTags
  readonly #calls = new ToolCalls()
  readonly #said = { text: new GrowingText(), reasoning: new GrowingText() }
  /** The provider's own object and its message, put together from the chunks. */
  readonly #envelope: Fields = {}
  readonly #message: Fields = {}
  #whole: unknown
  #finishReason: string | undefined

  constructor({ options }: Target, events: ModelEvent[]) {
    this.#events = events
    this.#think = new ThinkTags(options.think, this.#emit)
  }

  get finished(): boolean {
    return this.closed || this.#finishReason !== undefined
  }

  event(data: string): void {
    if (data === '[DONE]') this.closed = true
    else if (data) this.#chunk(tryParse(data) as Chunk | undefined, data)
  }

  whole(body: unknown): void {
    const { choices, error } = body as Chunk
    if (!error && !choices?.[0]) throw unreadableFailure(JSON.stringify(body))
    this.#whole = body
    this.#chunk(body as Chunk, '')
  }

  result(): ReturnType<ReplyReader['result']> {
    this.#think.flush()
    const [text, reasoning] = [`${this.#said.text}`, `${this.#said.reasoning}`]
    const toolCalls = this.#calls.parse(this.#finishReason === 'length')
    const parts: Part[] = [
      ...(reasoning ? [{ type: 'reasoning', text: reasoning } as const] : []),
      ...(text ? [{ type: 'text', text } as const] : []),
      ...toolCalls.map((call) => ({ type: 'tool_call', ...call }) as const),
    ]
    return {
      text,
      reasoning,
      toolCalls,
      message: { role: 'assistant', content: reasoning || toolCalls.length > 0 ? parts : text },
      finish: this.#finish(toolCalls.length > 0),
      usage: readUsage(this.#envelope.usage as ChatUsage | undefined),
      raw: this.#whole ?? this.#assemble(),
    }
  }

  #chunk(chunk: Chunk | undefined, data: string): void {
    if (typeof chunk !== 'object' || chunk === null) throw unreadableFailure(data)
    for (const key in chunk)
      if (key !== '__proto__') this.#envelope[key] = (chunk as Fields)[key] ?? this.#envelope[key]
    const choice = chunk.choices?.[0]
    if (chunk.error || choice?.error) throw bodyFailure(chunk.error ? chunk : choice)
    this.#finishReason = choice?.finish_reason || this.#finishReason
    const delta = choice?.delta ?? choice?.message
    if (delta) this.#delta(delta)
    if (BROKEN_OFF.has(this.#finishReason))
      throw new Failure(`broke off its reply: ${this.#finishReason}.`, { retryable: true })
  }

  #delta(delta: Delta): void {
    for (const key in delta) if (key !== '__proto__') this.#merge(key, (delta as Fields)[key])
    const { content, refusal, tool_calls: calls } = delta
    this.#emit('reasoning', delta.reasoning_content || delta.reasoning)
    if (typeof content === 'string') this.#think.push(content)
    else {
      for (const { text, thinking } of content ?? []) {
        for (const thought of thinking ?? []) this.#emit('reasoning', thought.text)
        this.#think.push(text ?? '')
      }
    }
    this.#emit('text', refusal)
    for (const call of calls ?? []) this.#calls.add(call, Boolean(this.#whole))
  }

  #merge(key: string, value: unknown): void {
    if (value === null || key === 'tool_calls') return
    const before = this.#message[key]
    if (Array.isArray(value) || Array.isArray(before)) this.#message[key] = joinParts(before, value)
    else if (STREAMED.has(key)) this.#message[key] = ((before ?? new GrowingText()) as GrowingText).add(`${value}`)
    else this.#message[key] = value
  }

  readonly #emit = (type: 'text' | 'reasoning', text: unknown): void => {
    if (!text || typeof text !== 'string') return
    this.#said[type].add(text)
    this.#events.push({ type, text })
  }

  #finish(hasCalls: boolean): Reply['finish'] {
    const reason = this.#finishReason
    if (`${this.#message.refusal ?? ''}`) return 'refusal'
    if (reason === 'length' || reason === 'model_length') return 'length'
    if (reason === 'content_filter') return reason
    // A forced call ends in `stop`, and some servers give no reason at all.
    return hasCalls ? 'tool_calls' : 'stop'
  }

  #assemble(): object {
    // `obfuscation` is padding that hides the length of each chunk.
    const { obfuscation: _, ...envelope } = this.#envelope
    const { raw: calls } = this.#calls
    const fields = Object.entries(this.#message).map(([key, value]) => [
      key,
      value instanceof GrowingText ? `${value}` : value,
    ])
    const message = { ...Object.fromEntries(fields), ...(calls.length > 0 && { tool_calls: calls }) }
    const given = Object.entries(envelope).filter(([, value]) => value !== undefined)
    const choices = [{ index: 0, message, finish_reason: this.#finishReason ?? null }]
    return { ...Object.fromEntries(given), object: 'chat.completion', choices }
  }
}

/** Adds streamed parts to a list. A part that goes on from the one before it becomes one with it. */
function joinParts(before: unknown, more: unknown): Fields[] {
  const asParts = (value: unknown): Fields[] =>
    Array.isArray(value) ? value : `${value ?? ''}` ? [{ type: 'text', text: `${value}` }] : []
  const parts = asParts(before)
  for (const part of asParts(more)) {
    const last = parts.at(-1)
    const goesOn = last && part && last.type === part.type && last.index === part.index
    if (goesOn && typeof last.text === 'string')
      parts[parts.length - 1] = { ...last, ...part, text: last.text + (part.text ?? '') }
    else if (goesOn && Array.isArray(last.thinking))
      parts[parts.length - 1] = { ...last, ...part, thinking: joinParts([...last.thinking], part.thinking) }
    else parts.push(part)
  }
  return parts
}

function readUsage(usage: ChatUsage | undefined): Usage | undefined {
  if (typeof usage?.prompt_tokens !== 'number') return undefined
  const input = usage.prompt_tokens
  return {
    input,
    // xAI and Gemini leave reasoning out of `completion_tokens`, but count it in the total.
    output: Math.max(usage.completion_tokens ?? 0, (usage.total_tokens ?? 0) - input),
    cacheRead: usage.prompt_tokens_details?.cached_tokens ?? usage.prompt_cache_hit_tokens ?? 0,
    cacheWrite: usage.prompt_tokens_details?.cache_write_tokens ?? 0,
    reasoning: usage.completion_tokens_details?.reasoning_tokens ?? 0,
  }
}
