import type { Model } from '../kernel/model.js'
import { httpModel } from './http-model.js'
import type { ModelOptions } from './options.js'
import type { Provider } from './wire.js'
import { openaiChat } from './wires/openai-chat.js'

export const OPENAI: Provider = {
  name: 'openai',
  wire: openaiChat,
  keyVariable: 'OPENAI_API_KEY',
  urlVariable: 'OPENAI_BASE_URL',
  baseURL: 'https://api.openai.com/v1',
  needsKey: true,
  maxTokensField: 'max_completion_tokens',
}

export const OLLAMA: Provider = {
  name: 'ollama',
  wire: openaiChat,
  keyVariable: 'OLLAMA_API_KEY',
  urlVariable: 'OLLAMA_HOST',
  baseURL: 'http://127.0.0.1:11434/v1',
  // Ollama's own tools take a bare host there, with or without its port.
  toBaseURL(value) {
    const host = value.replace(/\/(v1\/?)?$/, '').replace(/^:/, '127.0.0.1:')
    return `${host.includes('://') ? host : `http://${host}${/:\d+(\/|$)/.test(host) ? '' : ':11434'}`}/v1`
  },
}

export const COMPATIBLE: Provider = {
  name: 'compatible',
  wire: openaiChat,
  keyVariable: 'COMPATIBLE_API_KEY',
  urlVariable: 'COMPATIBLE_BASE_URL',
}

/** A model of OpenAI, with the key from `OPENAI_API_KEY`. */
export function openai(model: string, options?: ModelOptions): Model {
  return httpModel(OPENAI, model, options)
}

/** A model that Ollama serves, on this machine or at `OLLAMA_HOST`. */
export function ollama(model: string, options?: ModelOptions): Model {
  return httpModel(OLLAMA, model, options)
}

/** A model on any server that speaks OpenAI's chat protocol, at `baseURL` or `COMPATIBLE_BASE_URL`. */
export function compatible(model: string, options?: ModelOptions): Model {
  return httpModel(COMPATIBLE, model, options)
}
