import type { ModelError } from './errors.js'
import type { Message, ToolCall } from './message.js'
import type { Schema } from './schema.js'

/** A language model. Any object of this shape is one. */
export interface Model {
  /** Names the model in traces, such as `openai/gpt-5.4-mini`. */
  readonly id: string
  /** Settings that apply wherever a request gives none. */
  readonly settings?: ModelSettings
  /** What a budget in dollars goes by. */
  readonly price?: Price | undefined
  /** Asks for the whole reply at once. */
  generate(input: ModelInput, options?: ModelCallOptions): Promise<Reply>
  /** Streams the reply; the last event holds all of it. Leaving the loop early ends the request. */
  stream(input: ModelInput, options?: ModelCallOptions): AsyncIterable<ModelEvent>
}

/** A user's message, a conversation, or a full request. */
export type ModelInput = string | Message[] | ModelRequest

export interface ModelSettings {
  temperature?: number
  topP?: number
  /** The most tokens that the reply may have, reasoning included. */
  maxTokens?: number
  /** Texts that end the reply. */
  stop?: string[]
  seed?: number
  /** How hard a reasoning model thinks. */
  reasoning?: 'none' | 'minimal' | 'low' | 'medium' | 'high' | 'xhigh'
}

export interface ModelRequest extends ModelSettings {
  system?: string
  messages: Message[]
  /** Tools that the model may ask to call. */
  tools?: { name: string; description?: string; input?: Schema }[]
  toolChoice?: 'auto' | 'none' | 'required' | { name: string }
  /** Asks for JSON of this shape. The reply's `text` holds it, unchecked; `llm({ output })` checks it. */
  output?: Schema
}

export interface ModelCallOptions {
  signal?: AbortSignal
  /** Gets the JSON body, before it is sent. Headers are never shown, since they hold the key. */
  onRequest?(body: unknown): void
  /** Called when a request failed and will be sent again after `wait` milliseconds. */
  onRetry?(error: ModelError, wait: number): void
}

export type ModelEvent = { type: 'text' | 'reasoning'; text: string } | { type: 'reply'; reply: Reply }

export interface Reply {
  /** The answer, or the words of a refusal. */
  text: string
  reasoning: string
  toolCalls: ToolCall[]
  /** The reply as a turn, to add to the conversation. */
  message: Message
  finish: 'stop' | 'tool_calls' | 'length' | 'content_filter' | 'refusal'
  usage: Usage
  /** In US dollars. Undefined when the price or the usage is unknown. */
  cost: number | undefined
  /** The provider's own reply. For a stream, its chunks put together. */
  raw: unknown
}

/** Counts of tokens. `input` and `output` are totals, and the others are parts of them. */
export interface Usage {
  input: number
  output: number
  cacheRead: number
  cacheWrite: number
  reasoning: number
}

/** US dollars for a million tokens. Cached tokens cost as much as other input unless they have their own price. */
export interface Price {
  input: number
  output: number
  cacheRead?: number
  cacheWrite?: number
}

export function noUsage(): Usage {
  return { input: 0, output: 0, cacheRead: 0, cacheWrite: 0, reasoning: 0 }
}

export const MODEL_SETTINGS = ['temperature', 'topP', 'maxTokens', 'stop', 'seed', 'reasoning'] as const

/** Reads a stream to its end, and gives the reply that its last event holds. */
export async function lastReply(events: AsyncIterable<ModelEvent>): Promise<Reply> {
  let last: ModelEvent | undefined
  for await (const event of events) last = event
  return (last as { reply: Reply }).reply
}
