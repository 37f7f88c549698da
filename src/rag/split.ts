import { checkOptionNames } from '../kernel/check-options.js'
import type { Document } from '../kernel/document.js'
import { UsageError } from '../kernel/errors.js'
import { checkCount, checkDocuments, checkString } from './check.js'
import { type Span, spans } from './spans.js'

/** Options of `splitText` and `split`. Lengths are counted as `String.length` counts them. */
export interface SplitOptions {
  /** The most that a chunk holds. The default is 1,000. */
  size?: number
  /** The most that a chunk repeats of the one before. The default is a fifth of `size`, up to 200. */
  overlap?: number
}

/** A part of a document. Its text is `parent.text.slice(start, end)`, which begins on `line`, counted from 1. */
export interface Chunk extends Document {
  metadata: Record<string, unknown> & Span & { line: number }
}

/** Cuts a text into chunks: between paragraphs where it can, else between sentences, lines, words or characters. */
export function splitText(text: string, options: SplitOptions = {}): string[] {
  checkString('The text given to splitText', text)
  const { size, overlap } = settle('splitText', options)
  return spans(text, size, overlap).map(({ start, end }) => text.slice(start, end))
}

/** Cuts documents as `splitText` does. The chunks of `a.md` are `a.md#0`, `a.md#1` and so on, and keep its metadata. */
export function split(documents: readonly Document[], options: SplitOptions = {}): Chunk[] {
  checkDocuments('split', documents)
  const { size, overlap } = settle('split', options)
  return documents.flatMap(({ id, text, metadata }) => {
    const lineAt = lineCounter(text)
    return spans(text, size, overlap).map(({ start, end }, position) => ({
      id: `${id}#${position}`,
      text: text.slice(start, end),
      metadata: { ...metadata, start, end, line: lineAt(start) },
    }))
  })
}

function settle(caller: string, options: SplitOptions): Required<SplitOptions> {
  checkOptionNames(options, ['size', 'overlap'], caller)
  const { size = 1000 } = options
  checkCount('size', size, 1)
  const { overlap = Math.min(200, Math.floor(size / 5)) } = options
  checkCount('overlap', overlap, 0)
  if (overlap >= size) throw new UsageError(`overlap (${overlap}) must be less than size (${size}). Lower it.`)
  return { size, overlap }
}

/** Gives the line of each offset in one pass over the text, so offsets must be asked for in rising order. */
function lineCounter(text: string): (offset: number) => number {
  const lineEnd = /\r\n?|\n/g
  let line = 1
  let more = lineEnd.test(text)
  return (offset) => {
    for (; more && lineEnd.lastIndex <= offset; more = lineEnd.test(text)) line++
    return line
  }
}
