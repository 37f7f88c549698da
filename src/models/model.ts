import { UsageError } from '../kernel/errors.js'
import type { Model } from '../kernel/model.js'
import { httpModel } from './http-model.js'
import type { ModelOptions } from './options.js'
import { COMPATIBLE, OLLAMA, OPENAI } from './providers.js'
import type { Target } from './wire.js'

const PROVIDERS = [OPENAI, OLLAMA, COMPATIBLE]

/** A model by its id, such as `openai/gpt-5.4-mini`: a provider, a slash, and the provider's own name for the model. */
export function model(id: string, options?: ModelOptions): Model {
  const { provider, model: name } = parseModelId(id)
  return httpModel(provider, name, options)
}

export function parseModelId(id: string): Omit<Target, 'options'> {
  const [prefix, ...rest] = String(id).split('/')
  const provider = PROVIDERS.find(({ name }) => name === prefix)
  if (provider) return { provider, model: rest.join('/') }
  const prefixes = PROVIDERS.map(({ name }) => `${name}/`).join(', ')
  throw new UsageError(`The model id "${id}" must begin with one of ${prefixes}, as in openai/gpt-5.4-mini.`)
}
