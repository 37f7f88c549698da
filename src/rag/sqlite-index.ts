import { checkOptionNames } from '../kernel/check-options.js'
import type { Document, Match, Retriever } from '../kernel/document.js'
import { PlainflowError, UsageError } from '../kernel/errors.js'
import { type Database, transaction } from '../stores/sqlite-driver.js'
import { checkCount, checkDocuments, checkJson, checkString } from './check.js'
import { openIndexFile } from './index-file.js'
import { keyTerms, terms } from './terms.js'

/** Options of `sqliteIndex`. */
export interface SqliteIndexOptions {
  /** The file that holds the index, created if need be. By default the index is in memory. */
  path?: string
}

/** A keyword index on SQLite. */
export interface SqliteIndex extends Retriever {
  /** Indexes the documents as given, all or none. A document replaces any other with its id. */
  add(documents: readonly Document[]): Promise<void>
  /** The documents that share words with `query`, which may be any text, best first. The default `limit` is 10. */
  search(query: string, options?: { limit?: number }): Promise<Match[]>
  /** Closes the database, after the calls that were made before. */
  close(): Promise<void>
}

/** The cost of a search grows with its terms, so a very long query is cut down to this many of its rarest. */
const MAX_QUERY_TERMS = 128

/** Makes an index that ranks by BM25, in any script. Its file is opened on first use. */
export function sqliteIndex(options: SqliteIndexOptions = {}): SqliteIndex {
  checkOptionNames(options, ['path'], 'sqliteIndex')
  if (options.path !== undefined) checkString('The path given to sqliteIndex', options.path)
  const path = options.path === ':memory:' ? undefined : options.path
  let opened: Promise<Database> | undefined
  let closed = false

  async function use<Result>(work: (database: Database) => Result): Promise<Result> {
    if (closed) throw new UsageError('This index is closed. Call sqliteIndex to open it again.')
    opened ??= openIndexFile(path).catch((error: unknown) => {
      opened = undefined
      throw error
    })
    try {
      return work(await opened)
    } catch (cause) {
      if (cause instanceof PlainflowError) throw cause
      throw new PlainflowError(
        `Cannot use the index "${path ?? ':memory:'}": ${(cause as Error).message}. Check that it is a file that you ` +
          'can write and that nothing else is writing. If it is damaged, delete it and index again.',
        { cause },
      )
    }
  }

  return {
    async add(documents) {
      checkDocuments('add', documents)
      for (const [at, { metadata = {} }] of documents.entries()) checkJson(`add: documents[${at}].metadata`, metadata)
      await use((database) => transaction(database, () => write(database, documents)))
    },
    async search(query, options = {}) {
      checkString('The query given to search', query)
      checkOptionNames(options, ['limit'], 'search')
      const { limit = 10 } = options
      checkCount('limit', limit, 0)
      return use((database) => find(database, query, limit))
    },
    async close() {
      if (closed) return
      closed = true
      // A failure to open was reported to the call that caused it.
      const database = await opened?.catch(() => undefined)
      database?.close()
    },
  }
}

function write(database: Database, documents: readonly Document[]): void {
  const putDocument = database.prepare(`
    INSERT INTO documents (id, text, metadata) VALUES (?, ?, ?)
    ON CONFLICT (id) DO UPDATE SET text = excluded.text, metadata = excluded.metadata`)
  const putTerms = database.prepare(
    'INSERT OR REPLACE INTO keywords (rowid, terms) VALUES ((SELECT key FROM documents WHERE id = ?), ?)',
  )
  for (const { id, text, metadata = {} } of documents) {
    // As JSON, which escapes the NULs and lone surrogates that SQLite's text would lose.
    putDocument.run(JSON.stringify(id), JSON.stringify(text), JSON.stringify(metadata))
    putTerms.run(JSON.stringify(id), terms(text).join(' '))
  }
}

function find(database: Database, query: string, limit: number): Match[] {
  // A term holds no punctuation, so in quotes it can never be read as FTS5 syntax.
  const expression = queryTerms(database, query)
    .map((term) => `"${term}"`)
    .join(' OR ')
  if (!expression) return []
  const rows = database
    .prepare(`
      SELECT id, text, metadata, score FROM documents JOIN (
        SELECT rowid AS key, -bm25(keywords) AS score FROM keywords WHERE keywords MATCH ?
        ORDER BY score DESC, key LIMIT ?
      ) USING (key) ORDER BY score DESC, key`)
    .all(expression, limit) as { id: string; text: string; metadata: string; score: number }[]
  return rows.map(({ id, text, metadata, score }) => ({
    id: JSON.parse(id),
    text: JSON.parse(text),
    metadata: JSON.parse(metadata),
    score,
  }))
}

function queryTerms(database: Database, query: string): string[] {
  const key = keyTerms(query)
  // "To be or not to be" is all stop words, and can still be looked up.
  const wanted = key.length > 0 ? key : [...new Set(terms(query))]
  if (wanted.length <= MAX_QUERY_TERMS) return wanted
  const rarest = database
    .prepare('SELECT term FROM vocabulary WHERE term IN (SELECT value FROM json_each(?)) ORDER BY doc, term LIMIT ?')
    .all(JSON.stringify(wanted), MAX_QUERY_TERMS) as { term: string }[]
  return rarest.map(({ term }) => term)
}
