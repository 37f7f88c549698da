import { UsageError } from '../kernel/errors.js'
import { sentenceEnds } from './sentences.js'
import { UNSPACED } from './terms.js'

/** Where a chunk lies in its text. */
export interface Span {
  start: number
  end: number
}

/** Lists the offsets at which a text may be cut, in order. */
type Boundaries = (text: string) => number[]

// A heading stays with the paragraph below it.
const paragraphs = matchesOf(/\n(?=[ \t]*\r?\n)(?<!^#.{1,200}\s{1,4})/gm)
const lines = matchesOf(/[\r\n]/g)
const words = matchesOf(/[\s、，；：]/g)
const lowerCaseWords = matchesOf(/\s(?=\p{Ll})/gu)

/** How much a boundary rule may need to see on either side of a cut. */
const CONTEXT = 24
let graphemes: Intl.Segmenter | undefined

/**
 * Chooses the chunks of a text. Each starts and ends later than the one before, and has no white space at its edges.
 * The work for a chunk stays within `size` of its start, which keeps the whole linear.
 */
export function spans(text: string, size: number, overlap: number): Span[] {
  const result: Span[] = []
  const length = text.trimEnd().length
  let start = skipSpace(text, 0)
  // The first character that no chunk holds yet.
  let fresh = start
  while (fresh < length) {
    const limit = start + size
    let cut = limit >= length ? length : naturalCut(text, fresh, limit)
    if (cut === undefined) {
      cut = characterAt(text, limit, { start, end: limit + 2 }).start
      // The overlap gives way when it leaves no room for the next word or character.
      if (start < fresh && (cut <= fresh || isSpace(text, fresh - 1))) {
        start = fresh
        continue
      }
      // The limit is hard, so a character that is longer than a whole chunk is cut between its code points.
      if (cut === start) cut = codePointStart(text, limit)
      if (cut === start) throw new UsageError(`The character at offset ${start} has length 2. Use a size of 2 or more.`)
    }
    const end = start + text.slice(start, cut).trimEnd().length
    result.push({ start, end })
    fresh = skipSpace(text, end)
    start = skipSpace(text, overlapStart(text, { start, end }, overlap))
  }
  return result
}

/** The last boundary of the strongest kind. Paragraphs and lines are not worth leaving most of a chunk empty. */
function naturalCut(text: string, fresh: number, limit: number): number | undefined {
  if (limit <= fresh) return undefined
  const filled = fresh + Math.floor((limit - fresh) / 4)
  // White space at the limit costs nothing, since it is trimmed.
  const reach = skipSpace(text, limit)
  const last = (boundaries: Boundaries, after: number): number | undefined =>
    between(text, boundaries, after, reach).at(-1)
  return last(paragraphs, filled) ?? last(sentenceEnds, fresh) ?? last(lines, filled) ?? last(words, fresh)
}

/** Where the next chunk starts: at the earliest sentence within the overlap, or else at the earliest word. */
function overlapStart(text: string, { start, end }: Span, overlap: number): number {
  const earliest = Math.max(start + 1, end - overlap)
  if (earliest >= end) return end
  const first = (boundaries: Boundaries): number | undefined => between(text, boundaries, earliest - 1, end - 1)[0]
  // A capital is passed over if possible, because it would make half a sentence look whole.
  const natural = first(sentenceEnds) ?? first(lowerCaseWords) ?? first(words)
  if (natural !== undefined) return natural
  if (isSpace(text, end) && !UNSPACED.test(text.slice(earliest, end))) return end
  return characterAt(text, earliest - 1, { start, end }).end
}

/** The boundaries that lie after `after`, up to and including `last`. */
function between(text: string, boundaries: Boundaries, after: number, last: number): number[] {
  const from = Math.max(0, after - CONTEXT)
  return boundaries(text.slice(from, last + CONTEXT))
    .map((offset) => from + offset)
    .filter((offset) => offset > after && offset <= last)
}

function matchesOf(pattern: RegExp): Boundaries {
  return (text) => {
    const ends: number[] = []
    while (pattern.test(text)) ends.push(pattern.lastIndex)
    return ends
  }
}

/** The character at `offset` as a reader sees it: a letter with its accents, a flag, a family of emoji. */
function characterAt(text: string, offset: number, within: Span): Span {
  graphemes ??= new Intl.Segmenter()
  const segments = graphemes.segment(text.slice(within.start, within.end))
  const { index, segment } = segments.containing(offset - within.start) as Intl.SegmentData
  return { start: within.start + index, end: within.start + index + segment.length }
}

function codePointStart(text: string, offset: number): number {
  return (text.codePointAt(offset - 1) ?? 0) > 0xffff ? offset - 1 : offset
}

function skipSpace(text: string, offset: number): number {
  while (isSpace(text, offset)) offset++
  return offset
}

function isSpace(text: string, offset: number): boolean {
  return /\s/.test(text.charAt(offset))
}
