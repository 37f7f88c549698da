/** The source of a pattern for the words that deny what follows them. */
export const NEGATION = "not|never|neither|nor|cannot|hardly|\\p{L}+n['’]t"
/** The source of a pattern for how a model begins to hand over its answer. */
export const PRESENTING = "(?:(?:Sure|Certainly|Of course|Okay|OK)[,!.:]|(?:Here|Below)(?: is| are|['’]s| you go)\\b)"

/** Looking only this far from each word keeps the time linear. */
const REACH = 100

/** The text just before `index`, without emphasis and quotes. A letter stands for whatever is out of reach. */
export function wordsBefore(text: string, index: number): string {
  return (index > REACH ? 'x' : '') + plain(text.slice(Math.max(0, index - REACH), index))
}

/** The same for the text from `index` on. */
export function wordsAfter(text: string, index: number): string {
  return plain(text.slice(index, index + REACH)) + (index + REACH < text.length ? 'x' : '')
}

function plain(text: string): string {
  return text.replace(/[*_`"“”‘]|\B['’]|['’]\B/g, '').replace(/[^\S\n]+/g, ' ')
}
