export { model } from './model.js'
export type { ModelOptions, Timeouts } from './options.js'
export { compatible, ollama, openai } from './providers.js'
