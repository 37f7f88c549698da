import type { Schema } from '../kernel/schema.js'
import { excerpt, only, type Parser, parser, unexpected } from './parser.js'
import { NEGATION, wordsAfter, wordsBefore } from './prose.js'

/** A sign (1) and digits (2), with all that clings to them and could change their meaning. Not the 4 of `GPT-4`. */
const NUMERAL = /(?<![a-z\d]-?|\d[.,])([-−–]|minus |negative )?[$€£¥]?(\.?\d(?:\d|[.,/:^_a-z–+-]{1,2}\d|\p{No})*)/giu
const DECIMAL = /^(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?(e[-+]?\d+)?$/i
const DENIAL = new RegExp(`\\b(?:${NEGATION}|unable)\\b(?:(?!\\b(?:but|so|is)\\b)[^.,:;!?\\n])*$`, 'iu')
/** What makes a number a bound, a scale or an operand, and so not the value. */
const CHANGED_BEFORE =
  /(?:\b(?:than|at least|at most|up to|out of|over|under|root of|half of)|(?<![-=]|<\/?\w+)>|[<≤≥≠√]|sqrt[({]|\}\{|frac\{) ?$/i
const CHANGED_AFTER =
  /^[ -]?(?:[kmbt]|[mbt]l?n|mil|mio|[a-z]+illions?|(?:hundred|thousand|dozen|lakh|crore|third|quarter)s?|grand|squared|cubed|and a half|or (?:more|less|fewer)|below zero|\\?pi)(?![\p{L}\d/²³])|^ ?[π万萬亿億千百+]/iu

/** Reads the one number in a reply. Commas may only group thousands. */
export function asNumber<T = number>(schema?: Schema<unknown, T>): Parser<T> {
  return parser((text) => readNumber(text, 'one number'), schema)
}

/** Reads the one integer in a reply. A fraction is refused, not rounded. */
export function asInteger<T = number>(schema?: Schema<unknown, T>): Parser<T> {
  return parser((text) => {
    const value = readNumber(text, 'one integer')
    if (Number.isSafeInteger(value)) return value
    throw unexpected(text, Number.isInteger(value) ? 'an integer between -2^53 and 2^53' : 'one integer', String(value))
  }, schema)
}

function readNumber(text: string, expected: string): number {
  // A run of dots would read as a decimal point, and the "1." of a list of one as a second number.
  const prose = text.replace(/\.{2,}/g, '… ').replace(/^\s*1[.)] (?=\W*\d\S*\s*$)/, '')
  const values = Array.from(prose.matchAll(NUMERAL), ({ 0: numeral, 1: sign, 2: digits = '', index }) => {
    const refuse = (why: string): Error => unexpected(text, expected, `${excerpt(numeral)}, which ${why}`)
    const before = wordsBefore(prose, index)
    const after = wordsAfter(prose, index + numeral.length)
    if (DENIAL.test(before)) throw refuse('is denied')
    // In lower case, "mm" is a unit and not a million.
    const change = CHANGED_BEFORE.exec(before) ?? CHANGED_AFTER.exec(after) ?? /^ ?MM\b/.exec(after)
    if (change) throw refuse(`is changed by ${excerpt(change[0].trim())}`)
    if (!DECIMAL.test(digits)) throw refuse('is not a plain number such as 1234 or 1.5')
    const value = Number(digits.replaceAll(',', ''))
    // An exponent says that the number is approximate; digits that are written out must all be kept.
    if (value > (/e/i.test(digits) ? Number.MAX_VALUE : Number.MAX_SAFE_INTEGER))
      throw refuse('is too large to hold exactly')
    return sign ? -value : value
  })
  return only(text, expected, values)
}
