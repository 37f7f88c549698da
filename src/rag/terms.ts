// Index files hold these terms. A change to what `terms` returns, in `stem` too, needs a new index format version.
import { stem } from './stem.js'
import { withoutStopWords } from './stop-words.js'

/** Matches a character of a script that does not set its words apart. Korean joins its particles to them. */
export const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}ー\p{sc=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u

/** A run of unspaced letters, which is captured, or a word. The bounds keep a blob from becoming one huge term. */
const RUN = new RegExp(
  `((?:(?=\\p{L})${UNSPACED.source}\\p{M}{0,4}){1,1000})|(?:(?!(?=\\p{L})${UNSPACED.source})[\\p{L}\\p{N}]\\p{M}{0,4}){1,64}`,
  'gu',
)
/** Accents, Hebrew and Arabic vowel points, and invisible characters. Other scripts spell with their marks. */
const IGNORED = /(?=\p{M})[\u0300-\u05c7\u0610-\u0670]|\u0640|(?!\u200b)\p{Default_Ignorable_Code_Point}/gu
/** Letters that Unicode does not decompose. */
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ı: 'i', ς: 'σ' }

/** The terms under which a text is found, repeats included: its words, folded and stemmed. */
export function terms(text: string): string[] {
  return words(text).map(stem)
}

/** The distinct terms of a question, without its stop words. */
export function keyTerms(question: string): string[] {
  return [...new Set(withoutStopWords(words(question)).map(stem))]
}

/** Where words cannot be told apart, every pair of neighbouring characters stands in for one. */
function words(text: string): string[] {
  const found: string[] = []
  for (const [run, unspaced] of fold(text).matchAll(RUN)) {
    const characters = unspaced?.match(/\P{M}\p{M}*/gu) ?? [run]
    for (const [at, character] of characters.entries()) {
      if (at > 0) found.push(characters[at - 1] + character)
      // A Chinese character or a Korean syllable is often a word by itself.
      if (characters.length === 1 || /[\p{sc=Han}\p{sc=Hangul}]/u.test(character)) found.push(character)
    }
  }
  return found
}

function fold(text: string): string {
  return text
    .replaceAll('™', ' ') // It would decompose into letters and join the name before it.
    .normalize('NFKD')
    .toLowerCase()
    .replace(IGNORED, '')
    .replace(/[ßæœøłđıς]/g, (letter) => PLAIN[letter] ?? letter)
    .normalize('NFC')
}
