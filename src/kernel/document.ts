/** A piece of text and where it came from. */
export interface Document {
  id: string
  text: string
  /** Loaders set `source`, the file's path. */
  metadata?: Record<string, unknown>
}

/** A document that a search found. */
export interface Match extends Document {
  metadata: Record<string, unknown>
  /** Higher is better. */
  score: number
}

/** Anything that finds documents for a query, best first. */
export interface Retriever {
  search(query: string, options?: { limit?: number }): Promise<Match[]>
}
