import { cutOff, excerpt, unexpected } from './parser.js'
import { MAX_DEPTH } from './strict-json.js'

/** An outermost object or array in a text. */
export interface Candidate {
  source: string
  /** How much it looks like an answer: 3 on lines of its own, 2 with a string or key, 1 with a comma, 0 like `[1]`. */
  rank: number
  /** The text from the first place where a repair would have to guess, such as a bare word or a missing value. */
  fault: string | undefined
}

/** A bracket that is no smiley's mouth, or a fence. */
const LANDMARK = /(?<!:-)[[\]{}]|`{3,}/g
/** How data begins, unlike `{name}`, `[a link]` or the interval `[0, 1)`. */
const OPENING =
  /\{\s*(["'“}]|\/[/*]|[\w$-]+\s*:|\w*$)|\[(?![\w\s,.∞+-]*\))\s*(["'“[\]{\d-]|\/[/*]|\w+,|(true|false|null|none)\b|\w*$)/iy
/** An apostrophe that opens no string, as in `['80s films]`: the bracket closes, and no quote ends an item after it. */
const ELISION = /.'[^'\n[\]{}]*[\]}](?![^'\n]*(\\'|'\s*[,:\]]))/y
/** A comment (1), a string (2), a word (4) or a mark. A comment or string that never closes runs to the end. */
export const TOKEN =
  /((?<!:)\/\/[^\n]*|\/\*.*?(?:\*\/|$))|((["']).*?(?:(?<!\\)(?:\\\\)*\3|$)|“[^”]*”?)|[,:[\]{}]|(\/|[^\s,:[\]{}/]+)/gs
/** A leading zero makes no number: it is what is left of `1,000`. */
const SCALAR = /^(-?(?!0\d)\.?\d+(\.\d*)?([eE][-+]?\d+)?|[Tt]rue|[Ff]alse|null|None)$/

/** Finds the candidates in one pass. Throws if one never closes, since all that follows it may be its inside. */
export function findJson(text: string): Candidate[] {
  const found: Candidate[] = []
  // For each bracket of prose that is open, how many candidates came before it.
  const asides: number[] = []
  let fences = 0
  let awaitsFence = false
  for (let at = 0, match = matchAt(LANDMARK, text, at); match; match = matchAt(LANDMARK, text, at)) {
    const { 0: mark, index } = match
    at = index + mark.length
    if (matchAt(OPENING, text, index) && !matchAt(ELISION, text, index)) {
      const candidate = readCandidate(text, index)
      found.push(candidate)
      at = index + candidate.source.length
      awaitsFence = fences % 2 > 0
    } else if ('[{'.includes(mark)) {
      asides.push(found.length)
    } else if (']}'.includes(mark)) {
      // What these brackets hold may be fragments of a malformed value.
      found.length = asides.pop() ?? found.length
    } else {
      fences++
      awaitsFence = false
    }
  }
  if (awaitsFence) throw cutOff(text, 'a closing fence')
  return found
}

function readCandidate(text: string, start: number): Candidate {
  const closers: string[] = []
  let rank = 0
  let fault: string | undefined
  let previous = ''
  let key: string | undefined
  for (let at = start, match = matchAt(TOKEN, text, at); match; match = matchAt(TOKEN, text, at)) {
    const { 0: token, 1: comment, 2: string, 4: word, index } = match
    at = index + token.length
    if (comment) continue
    const rest = text.slice(index)

    // A bare word can only be a key, and a key needs a value.
    const inObject = closers.at(-1) === '}'
    const bare = word && !SCALAR.test(word)
    if (token !== ':' || !inObject) fault ??= key
    key = bare || ((word || string) && inObject && previous !== ':') ? rest : undefined
    if (previous === ':' ? bare || ',}'.includes(token) : token === ',' && '[,'.includes(previous)) fault ??= rest
    // Two strings that touch are one string with quotes in it.
    if (token === ':' ? !inObject : string && text[at] === '"') fault ??= rest
    previous = token

    if (string || (token === ':' && closers[0] === '}')) rank = 2
    else if (token === ',') rank ||= 1
    else if ('[{'.includes(token)) closers.push(token === '[' ? ']' : '}')
    else if (']}'.includes(token) || token === '```') {
      const closer = closers.pop()
      if (token !== closer) throw unexpected(text, `"${closer}" in the JSON`, excerpt(rest))
    }
    if (closers.length > MAX_DEPTH) throw unexpected(text, `JSON at most ${MAX_DEPTH} levels deep`, 'more')
    if (closers.length === 0) {
      const alone = /^[\r\n]*$/.test(text.charAt(start - 1) + text.charAt(at))
      // Members that follow show that a bracket too many closed the object early.
      if (matchAt(/\s*,\s*"\w+":/y, text, at)) throw unexpected(text, 'valid JSON', excerpt(rest))
      return { source: text.slice(start, at), rank: alone ? 3 : rank, fault }
    }
  }
  throw cutOff(text, 'the end of the JSON')
}

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index
  return pattern.exec(text)
}
