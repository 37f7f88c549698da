import type { ModelError } from '../kernel/errors.js'
import type { ModelSettings, Price } from '../kernel/model.js'

/** How to reach a model. Settings given here apply wherever a request gives none. */
export interface ModelOptions extends ModelSettings {
  /** Which of the provider's protocols to speak. */
  api?: 'chat'
  /** The default is the provider's environment variable, read at each call. */
  apiKey?: string | undefined
  /** The address that `/chat/completions` is added to. */
  baseURL?: string | undefined
  /** Sent with each request, and never recorded. */
  headers?: Record<string, string>
  fetch?: (url: string, init: RequestInit) => Promise<Response>
  /** Without it, the cost of a call is unknown. */
  price?: Price
  /** How many times a failed request is sent again. The default is 2. */
  retries?: number
  /** A provider that asks for a longer wait than this fails at once. The default is 60,000 milliseconds. */
  maxRetryWait?: number
  /** Decides which failures may pass, in place of `error.retryable`. */
  retryable?(error: ModelError): boolean
  timeout?: Timeouts
  /** How a schema reaches the model: in the provider's own setting, which is the default, or in the prompt. */
  outputMode?: 'native' | 'prompt'
  /** The text that `prompt` mode adds to the system message. `{schema}` is the JSON Schema. */
  outputPrompt?: string
  /**
   * Where reasoning stands in the reply's text. `tags`, the default, takes it from a leading `<think>` block.
   * `open` is for servers that send only the closing tag. `off` leaves the text as it is.
   */
  think?: 'tags' | 'open' | 'off'
  /** Accepts a stream that closes without saying that it has finished. */
  allowUnfinished?: boolean
}

/** In milliseconds. */
export interface Timeouts {
  /** From sending a request to the first byte of its reply's body. The default is 10 minutes. */
  firstByte?: number
  /** Between two pieces of a reply. The default is 5 minutes. */
  idle?: number
  /** For the whole call, retries included. The default is an hour. */
  total?: number
}
