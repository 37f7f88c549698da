/** One turn of a conversation, as plain data. */
export interface Message {
  role: 'system' | 'user' | 'assistant' | 'tool'
  content: string | Part[]
}

export type Part = TextPart | MediaPart | ReasoningPart | ToolCallPart | ToolResultPart

export interface TextPart {
  type: 'text'
  text: string
}

/** An image or a file, given by `url` or by `data`. */
export interface MediaPart {
  type: 'image' | 'file'
  url?: string
  /** Bytes, or their base64. */
  data?: Uint8Array | string
  /** Such as `image/png` or `application/pdf`. Needed with `data`. */
  mediaType?: string
  /** A file's name. */
  name?: string
}

export interface ReasoningPart {
  type: 'reasoning'
  text: string
}

/** A model's request to call a tool. */
export interface ToolCall {
  id: string
  name: string
  arguments: Record<string, unknown>
  /** What the model wrote, when that was not a whole JSON object. `arguments` is then empty: do not run the call. */
  invalid?: string
}

export interface ToolCallPart extends ToolCall {
  type: 'tool_call'
}

/** What a tool gave. It belongs in a message with the role `tool`. */
export interface ToolResultPart {
  type: 'tool_result'
  /** The id of the call that this answers. */
  id: string
  /** A string is sent as it is, anything else as JSON. */
  result: unknown
}
