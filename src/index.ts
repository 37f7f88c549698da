export * from './kernel/errors.js'
export type { Document, Match, Retriever } from './kernel/document.js'
