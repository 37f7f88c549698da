import type { Match } from '../kernel/document.js'
import { LIST_MARKER, sentences } from './sentences.js'
import { splitText } from './split.js'
import { keyTerms, terms } from './terms.js'

/** A sentence, and the position of its passage in the list that was searched. */
export interface Quote {
  text: string
  passage: number
}

interface Candidate extends Quote {
  terms: Set<string>
  /** The terms of the heading, table header, label or question that the sentence stands under. */
  topic: Set<string>
  /** False if the edge of a passage or the length limit seems to have cut it. */
  whole: boolean
}

const MAX_LENGTH = 600
const HEADING = /^#{1,6} /
/** A code fence, a rule, or anything else with nothing to read. */
const MARKUP = /^(?:```|~~~)|^[^\p{L}\p{N}]*$/u
/** What stands below a table's header or an underlined heading. */
const UNDERLINE = /^(?:[-=~]{3,}|\|[ :|]*-[-:| ]*)$/
const FINISHED = /[\p{Sentence_Terminal}…:|][^\p{L}\p{N}]{0,4}$/u
const QUESTION = /[?？؟][^\p{L}\p{N}]{0,4}$/u
/** A few words in bold that open a paragraph, as a heading would. */
const LABEL = /^(?:[-*+] |\d+\. )?\*\*\S+(?: \S+){0,2}\*\*$/
const CODE = /^[^`]*(?:[({]\s?[{}]|=>| = )/
/** What a sentence must hold to answer some kinds of English question: a name inside it, or a number. */
const ANSWER_KINDS: [asked: RegExp, answer: RegExp][] = [
  [/^\W*(?:who|whom|whose|where)\b/i, /(?<= )\p{Lu}\p{Ll}+/gu],
  [
    /^\W*when\b|\bhow (?:many|much|long|old)\b/i,
    /\d+|\b(?:two|three|four|five|six|seven|eight|nine|ten|hundred|thousand)\b/g,
  ],
]

/**
 * The sentences of `passages` that best answer `question`, best first, as written but for collapsed white space.
 * There are none if the passages share only stop words with the question.
 */
export function bestSentences(question: string, passages: Match[], limit = 3): Quote[] {
  const all = passages.flatMap(candidatesOf)
  const weights = termWeights(keyTerms(question), all)
  const ranked = all
    .map((candidate, at) => {
      const neighbours = [all[at - 1], all[at + 1]].filter((other) => other?.passage === candidate.passage)
      const score = coverage(candidate, neighbours as Candidate[], weights) * promise(candidate)
      return { ...candidate, score: hasKindOfAnswer(candidate.text, question, weights) ? score * 1.5 : score }
    })
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)

  const quotes: Quote[] = []
  const bestWhole = ranked.find(({ whole }) => whole)?.score ?? 0
  let best = 0
  for (const { text, passage, whole, score } of ranked) {
    // One good sentence is a better answer than the same with two stray ones.
    if (quotes.length >= limit || score < best / 2) break
    if (!whole && score <= bestWhole) continue
    if (quotes.some((quote) => quote.text.includes(text))) continue
    // Chunks overlap, so what one cuts short another may have in full.
    if (ranked.some((other) => other.passage !== passage && isCutFrom(other.text, text))) continue
    quotes.push({ text, passage })
    best ||= score
  }
  return quotes
}

function candidatesOf({ text, metadata }: Match, passage: number): Candidate[] {
  const candidates: Candidate[] = []
  const found = sentences(text)
  let heading = ''
  let columns = ''
  for (const [at, sentence] of found.entries()) {
    if (MARKUP.test(sentence) || LABEL.test(sentence)) continue
    const underlined = UNDERLINE.test(found[at + 1] ?? '')
    if (underlined && sentence.startsWith('|')) {
      columns = sentence
      continue
    }
    if (HEADING.test(sentence) || (underlined && !FINISHED.test(sentence))) {
      heading = sentence
      continue
    }
    const before = found[at - 1] ?? ''
    const lead = sentence.startsWith('|') ? columns : QUESTION.test(before) || LABEL.test(before) ? before : ''
    const topic = new Set(terms(`${heading} ${lead}`))
    const cutAtStart = at === 0 && metadata.start !== 0 && /^\p{Ll}/u.test(sentence)
    const cutAtEnd = at === found.length - 1 && !FINISHED.test(sentence) && !LIST_MARKER.test(sentence)
    const pieces = splitText(sentence.replace(LIST_MARKER, ''), { size: MAX_LENGTH, overlap: 0 })
    const whole = !cutAtStart && !cutAtEnd && pieces.length === 1
    for (const text of pieces) candidates.push({ text, passage, terms: new Set(terms(text)), topic, whole })
  }
  return candidates
}

/** A term counts for more the fewer sentences have it. */
function termWeights(wanted: string[], candidates: Candidate[]): Map<string, number> {
  const weigh = (term: string): number =>
    Math.log(2 + candidates.length / (1 + candidates.filter(({ terms }) => terms.has(term)).length))
  return new Map(wanted.map((term) => [term, weigh(term)]))
}

/** How much of the question a sentence covers. A term that is only above it or beside it counts in part. */
function coverage({ terms, topic }: Candidate, neighbours: Candidate[], weights: Map<string, number>): number {
  let own = 0
  let above = 0
  let beside = 0
  for (const [term, weight] of weights) {
    if (terms.has(term)) own += weight
    else if (topic.has(term)) above += weight * 0.6
    else if (neighbours.some((neighbour) => neighbour.terms.has(term))) beside += weight * 0.3
  }
  return own > 0 ? own + above + beside : above
}

/** How likely a sentence is to be an answer at all: best is a statement of modest length from an early passage. */
function promise({ text, terms, passage }: Candidate): number {
  const form = QUESTION.test(text) || CODE.test(text) ? 0.5 : FINISHED.test(text) && !text.endsWith(':') ? 1 : 0.8
  return form / (1 + Math.max(0, terms.size - 20) / 200) / (1 + passage / 20)
}

/** Whether a sentence has the kind of thing that is asked for, other than what the question names itself. */
function hasKindOfAnswer(text: string, question: string, wanted: Map<string, number>): boolean {
  const answer = ANSWER_KINDS.find(([asked]) => asked.test(question))?.[1]
  const found = (answer && text.match(answer)) ?? []
  return terms(found.join(' ')).some((term) => !wanted.has(term))
}

function isCutFrom(longer: string, text: string): boolean {
  return longer.length > text.length && (longer.startsWith(text) || longer.endsWith(text))
}
