import { UsageError } from '../kernel/errors.js'
import type { Schema } from '../kernel/schema.js'
import { excerpt, only, type Parser, parser, unexpected } from './parser.js'
import { unwrap } from './unwrap.js'

const NEGATION = /not|no|non|never|neither|nor|cannot|hardly|\p{L}+n['’]t/u
const CLAUSE_END = /[.,;!?\n]|\bbut\b/
/** "No" before another word, as in "no doubt", answers nothing. */
const LONE_NO = /no(?! +(?!(?:and|or|but|because)\b)\p{L})/u
const DENIED_AFTERWARDS = /^[*_"'`]* (is|was|would)( not|n['’]t)\b/i

/** Reads yes, no, true or false. */
export function asBoolean<T = boolean>(schema?: Schema<unknown, T>): Parser<T> {
  const expected = 'either yes or no'
  const affirmed = optionFinder(['yes', 'true', 'no', 'false'], expected)
  return parser((text) => {
    const answers = affirmed(text).map((word) => (word === 'yes' || word === 'true' ? 'yes' : 'no'))
    return only(text, expected, answers) === 'yes'
  }, schema)
}

/** Reads the one option that a reply names, in any case, and gives it as it is spelled in `options`. */
export function asOneOf<const Option extends string, T = Option>(
  options: readonly Option[],
  schema?: Schema<unknown, T>,
): Parser<T> {
  if (options.length === 0 || options.includes('' as Option)) {
    throw new UsageError('asOneOf needs at least one option, and none may be empty')
  }
  const expected = `exactly one of ${options.map((option) => JSON.stringify(option)).join(', ')}`
  const affirmed = optionFinder(options, expected)
  return parser((text) => only(text, expected, affirmed(text)), schema)
}

/** Makes a function that lists the options that a text names and does not deny. */
function optionFinder(options: readonly string[], expected: string): (text: string) => string[] {
  // The longest comes first, so that "very good" is not also "good".
  const names = options
    .toSorted((a, b) => b.length - a.length)
    .map((option) => (/^no$/i.test(option) ? LONE_NO.source : option.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')))
  const word = `(?<![\\p{L}\\d])(?:(${names.join('|')})|(${NEGATION.source}))(?![\\p{L}\\d])`
  const pattern = new RegExp(`${word}|${CLAUSE_END.source}`, 'giu')
  const spelled = (name: string): string | undefined =>
    options.includes(name) ? name : options.find((option) => option.toLowerCase() === name.toLowerCase())

  return (text) => {
    const whole = spelled(text.trim()) ?? spelled(unwrap(text.trim().replace(/\.$/, '')))
    if (whole) return [whole]

    const affirmed = new Set<string>()
    const denied = new Set<string>()
    let negated = false
    for (const { 1: name, 2: negation, index } of text.matchAll(pattern)) {
      if (!name) {
        negated = negation !== undefined
        continue
      }
      const option = spelled(name)
      // In prose, the article "a" is not option "A".
      if (!option || (name.length === 1 && name !== option)) continue
      const end = index + name.length
      if (negated || DENIED_AFTERWARDS.test(text.slice(end, end + 20))) denied.add(option)
      else affirmed.add(option)
    }
    for (const option of denied) {
      if (affirmed.size > 0 && !affirmed.has(option)) continue
      throw unexpected(text, expected, `a denial of ${excerpt(option)} in ${excerpt(text)}`)
    }
    return [...affirmed]
  }
}
