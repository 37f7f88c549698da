export type { Document, Match, Retriever } from '../kernel/document.js'
export { type LoadedFolder, type LoadOptions, loadFile, loadFolder } from './load.js'
export { type Chunk, type SplitOptions, split, splitText } from './split.js'
export { type SqliteIndex, type SqliteIndexOptions, sqliteIndex } from './sqlite-index.js'
