import { checkNumber, checkOptionNames } from '../kernel/check-options.js'
import { UsageError } from '../kernel/errors.js'
import {
  lastReply,
  MODEL_SETTINGS,
  type Model,
  type ModelCallOptions,
  type ModelEvent,
  type ModelInput,
} from '../kernel/model.js'
import { type PlainRequest, toRequest } from '../kernel/model-call.js'
import { outputPrompt } from '../prompts/library-prompts.js'
import { compile } from '../prompts/template.js'
import { exchange } from './exchange.js'
import type { ModelOptions } from './options.js'
import type { Provider, Target } from './wire.js'

/** A model that is reached over HTTP. Its key stays in this closure, so logging the model shows nothing secret. */
export function httpModel(provider: Provider, model: string, options: ModelOptions = {}): Model {
  checkOptions(provider, model, options)
  const target: Target = { provider, model, options }
  const settings = Object.fromEntries(
    MODEL_SETTINGS.flatMap((key) => (options[key] === undefined ? [] : [[key, options[key]]])),
  )

  const send = (input: ModelInput, streaming: boolean, call?: ModelCallOptions): AsyncIterable<ModelEvent> => {
    const write = (): object => provider.wire.write(placeSchema(toRequest(input, settings), options), target, streaming)
    return exchange(target, write, streaming, call)
  }

  return {
    id: `${provider.name}/${model}`,
    settings,
    price: options.price,
    stream: (input, call) => send(input, true, call),
    generate: (input, call) => lastReply(send(input, false, call)),
  }
}

/** Providers take only an object schema natively. Any other goes into the prompt, as all do in `prompt` mode. */
function placeSchema(request: PlainRequest, options: ModelOptions): PlainRequest {
  const { output, system, ...rest } = request
  if (!output || (output.type === 'object' && options.outputMode !== 'prompt')) return request
  const instruction = compile(options.outputPrompt ?? outputPrompt).render({ schema: JSON.stringify(output) })
  // Many chat templates allow one system message only.
  const [first, ...later] = request.messages
  const opening =
    system === undefined && first?.role === 'system' && typeof first.content === 'string' ? first.content : undefined
  return {
    ...rest,
    system: [system ?? opening, instruction].filter(Boolean).join('\n\n'),
    messages: opening === undefined ? request.messages : later,
  }
}

function checkOptions({ name }: Provider, model: string, options: ModelOptions): void {
  if (typeof model !== 'string' || model === '') throw new UsageError(`Give the name of a model of ${name}.`)
  const connection = ['api', 'apiKey', 'baseURL', 'headers', 'fetch', 'retries', 'maxRetryWait', 'retryable', 'timeout']
  const reading = ['price', 'outputMode', 'outputPrompt', 'think', 'allowUnfinished']
  checkOptionNames(options, [...connection, ...reading, ...MODEL_SETTINGS], 'A model')
  const { api = 'chat', timeout = {}, price } = options
  if (api !== 'chat') throw new UsageError(`This release does not speak the "${api}" API. Use 'chat'.`)
  checkOptionNames(timeout, ['firstByte', 'idle', 'total'], '`timeout`')
  for (const [limit, ms] of Object.entries(timeout)) checkNumber(`timeout.${limit}`, ms, 1)
  checkNumber('retries', options.retries, 0)
  for (const side of price ? (['input', 'output'] as const) : []) checkNumber(`price.${side}`, price?.[side] ?? null, 0)
}
