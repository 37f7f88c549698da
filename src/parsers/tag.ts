import { UsageError } from '../kernel/errors.js'
import type { Schema } from '../kernel/schema.js'
import { cutOff, only, type Parser, parser } from './parser.js'

/** How a sentence runs up to and on from a tag that it only speaks of, as in "the <answer> element". */
const WORD_BEFORE = /\p{L} ["'“]?$/u
const WORD_AFTER = /^["'”]?(?: \p{Ll}|[.,:;](?:\s|$))/u

/** Reads the trimmed text between `<name>` and `</name>`. The reply need not be XML, and entities stay as written. */
export function asTag<T = string>(name: string, schema?: Schema<unknown, T>): Parser<T> {
  if (!/^[\p{L}_][\p{L}\d_.:-]*$/u.test(name)) {
    throw new UsageError(`asTag needs the name of a tag, such as "answer", but got ${JSON.stringify(name)}`)
  }
  const escaped = name.replaceAll('.', '\\.')
  // "`<name>`" and "in <name></name> tags" only speak of the tag.
  const named = `<${escaped}>(?:(?:\\.{3}|…| and | )?</${escaped}>)?`
  const tags = new RegExp(`\`${named}\`|${named} tags?\\b|(<${escaped}(?:\\s[^<>]*)?(?<!/)>)|(</${escaped}\\s*>)`, 'gi')

  return parser((text) => {
    const found = [...text.matchAll(tags)]
    const contents = contentsOf(text, found) ?? contentsWithoutMentions(text, found)
    if (!contents) throw cutOff(text, `</${name}>`)
    return only(text, `one <${name}>…</${name}>`, contents)
  }, schema)
}

/** What the outermost pairs of tags hold, or undefined if a tag stays open. */
function contentsOf(text: string, tags: RegExpExecArray[]): string[] | undefined {
  const contents: string[] = []
  let depth = 0
  let start = 0
  for (const { 1: opening, 2: closing, index } of tags) {
    if (opening && depth++ === 0) start = index + opening.length
    if (closing && depth > 0 && --depth === 0) contents.push(text.slice(start, index).trim())
  }
  return depth > 0 ? undefined : contents
}

/** The same without the opening tags that stand inside a sentence, provided that the others then pair up. */
function contentsWithoutMentions(text: string, tags: RegExpExecArray[]): string[] | undefined {
  const finished = /[.!?]/.test(text.trimEnd().slice(-1))
  const kept = tags.filter(({ 0: tag, 1: opening, index }, at) => {
    // The last tag of a reply that stops short may well open an answer.
    if (!opening || (at === tags.length - 1 && !finished)) return true
    const end = index + tag.length
    return !WORD_BEFORE.test(text.slice(Math.max(0, index - 3), index)) || !WORD_AFTER.test(text.slice(end, end + 3))
  })
  const openings = kept.filter((tag) => tag[1]).length
  return openings > 0 && openings === kept.filter((tag) => tag[2]).length ? contentsOf(text, kept) : undefined
}
