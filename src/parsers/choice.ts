import { UsageError } from '../kernel/errors.js'
import type { Schema } from '../kernel/schema.js'
import { excerpt, only, type Parser, parser, unexpected } from './parser.js'
import { NEGATION, wordsAfter, wordsBefore } from './prose.js'
import { unwrap } from './unwrap.js'

const CLAUSE_END = /[.,;!?\n]|\bbut\b/
const DENIED_AFTERWARDS = /^ (is|was|would)( not|n['’]t)\b/i
/** What follows yes or no when the comma is left out, as in "No it is not". */
const NEW_CLAUSE = /^ (?:i|it|this|that|there|he|she|they|we|you|the)\b/i
/** "No" and "A" before another word, as in "no doubt" and "A careful reading", name no option. */
const NOUN_PHRASE = /^ (?!(?:and|or|but|because|since|is|was|would)\b)\p{L}/iu

// These say where an answer may stand, not where it may not, so that wording nobody foresaw is an error.
const SENTENCE_START = String.raw`(?:^|[.!?。]\s|\n|<\w+>)[^\p{L}\d]*`
const NOUN = String.raw`(?:(?:correct|right|best|final|short|overall|most \w+) )?(?!opposite|reverse|converse|contrary)\w+`
const SUBJECT = `(?:it|this|that|i|(?:the|my|this|that|your) ${NOUN}(?: (?:of|for|in|to)(?: \\w+){1,3}| here)?|answer)`
const COPULA = "(?: is| are| am| was| would be|['’][sm])(?: (?:clearly|definitely|indeed|therefore|overall|mostly))?"
const CHOOSING = String.raw`i(?: would| will|['’]d|['’]ll)? (?:say|choose|pick|select|go with|(?:classify|label|rate) (?:\w+ ){1,2}as)`
const STATEMENT = `(?:${SENTENCE_START}|, |: )(?:(?:so|thus|therefore|i think|i believe) )?(?:${SUBJECT}${COPULA}|${CHOOSING}) (?:an? )?`
/** The start of a sentence, perhaps with one word such as "Overall,"; a label; "not … but"; or "The answer is". */
const ANSWER_BEFORE = new RegExp(
  String.raw`(?:${SENTENCE_START}(?:\w+, |1[.)] )?|[:：]\s*|\bnot \w+,? but |${STATEMENT})(?:option |choice )?(?:[([$]|\\boxed\{)*$`,
  'iu',
)
/** The end of a clause, a reason, or "is correct". A question is no answer, and neither is "Spam: no". */
const ANSWER_AFTER =
  /^(?:[^\p{L}\d?\n]*(?:$|\n|<\/)|[)\]}$]*[.,;!。](?![a-z\d])|[)\]] |:(?! ?(?:no\b|none|false|\d))| ?[—–(]| - | (?:because|since)\b| is (?:the |a )?(?:correct|right|best|good|answer)\b)/iu

/** Reads yes, no, true or false. */
export function asBoolean<T = boolean>(schema?: Schema<unknown, T>): Parser<T> {
  const expected = 'either yes or no'
  const affirmed = optionFinder(['yes', 'true', 'no', 'false'], expected, (word) =>
    /yes|true/.test(word) ? 'yes' : 'no',
  )
  return parser((text) => only(text, expected, affirmed(text)) === 'yes', schema)
}

/** Reads the one option that a reply gives as its answer, in any case, and gives it as it is spelled in `options`. */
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

/**
 * Makes a function that lists the `meaning` of each option that a text names and does not deny. The list is empty unless
 * one of them plainly stands as the answer.
 */
function optionFinder(
  options: readonly string[],
  expected: string,
  meaning = (option: string): string => option,
): (text: string) => string[] {
  // The longest comes first, so that "very good" is not also "good".
  const names = options
    .toSorted((a, b) => b.length - a.length)
    .map((option) => option.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
  const word = `(?<![\\p{L}\\d])(?:(${names.join('|')})|(${NEGATION}|no|non))(?![\\p{L}\\d])`
  const pattern = new RegExp(`${word}|${CLAUSE_END.source}`, 'giu')
  const spelled = (name: string): string | undefined =>
    options.includes(name) ? name : options.find((option) => option.toLowerCase() === name.toLowerCase())

  return (text) => {
    const whole = spelled(text.trim()) ?? spelled(unwrap(text.trim().replace(/\.$/, '')))
    if (whole) return [meaning(whole)]

    const affirmed = new Set<string>()
    const denied = new Set<string>()
    let negated = false
    let answered = false
    for (const { 1: name, 2: negation, index } of text.matchAll(pattern)) {
      if (!name) {
        negated = negation !== undefined
        continue
      }
      const option = spelled(name)
      // In prose, the article "a" is not option "A".
      if (!option || (name.length === 1 && name !== option)) continue
      const after = wordsAfter(text, index + name.length)
      const runsOn = /^(yes|no)$/i.test(name) && NEW_CLAUSE.test(after)
      if (/^(no|a)$/i.test(name) && NOUN_PHRASE.test(after) && !runsOn) {
        negated ||= /no/i.test(name)
      } else if (negated || DENIED_AFTERWARDS.test(after)) {
        denied.add(meaning(option))
      } else {
        affirmed.add(meaning(option))
        answered ||= (runsOn || ANSWER_AFTER.test(after)) && ANSWER_BEFORE.test(wordsBefore(text, index))
      }
    }
    for (const option of denied) {
      if (affirmed.size > 0 && !affirmed.has(option)) continue
      throw unexpected(text, expected, `a denial of ${excerpt(option)} in ${excerpt(text)}`)
    }
    return answered ? [...affirmed] : []
  }
}
