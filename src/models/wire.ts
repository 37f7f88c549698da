import type { ModelEvent, Reply, Usage } from '../kernel/model.js'
import type { PlainRequest } from '../kernel/model-call.js'
import type { ModelOptions } from './options.js'

/** A provider is a row of data. */
export interface Provider {
  /** The prefix of its models' ids. */
  name: string
  wire: Wire
  /** The environment variables for the key and the address. */
  keyVariable: string
  urlVariable: string
  /** Absent if the user must give one. */
  baseURL?: string
  /** Turns the address variable's value into a base URL, where it is not one already. */
  toBaseURL?(value: string): string
  /** Whether its own address refuses requests that have no key. */
  needsKey?: boolean
  /** The chat wire's name for `maxTokens`. */
  maxTokensField?: 'max_completion_tokens'
}

/** One model of one provider. */
export interface Target {
  provider: Provider
  /** The provider's own name for the model. */
  model: string
  options: ModelOptions
}

/** A protocol: how to write a request and read a reply. It does no I/O. */
export interface Wire {
  path: string
  write(request: PlainRequest, target: Target, streaming: boolean): object
  /** Makes the reader for one reply. It adds each piece of text to `events`, and throws a `Failure` that it is sent. */
  read(target: Target, events: ModelEvent[]): ReplyReader
}

export interface ReplyReader {
  /** Takes the data of one server-sent event. */
  event(data: string): void
  /** Takes a reply that was not streamed. */
  whole(body: unknown): void
  /** Whether the provider has said that nothing more will come. */
  readonly closed: boolean
  /** Whether the provider has said that the reply is complete. */
  readonly finished: boolean
  /** The reply as far as it has come. `usage` is undefined if the provider has not given it. */
  result(): Omit<Reply, 'cost' | 'usage'> & { usage: Usage | undefined }
}
