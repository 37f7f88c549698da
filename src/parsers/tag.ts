import { UsageError } from '../kernel/errors.js'
import type { Schema } from '../kernel/schema.js'
import { cutOff, only, type Parser, parser } from './parser.js'

/** Reads the trimmed text between `<name>` and `</name>`. The reply need not be XML, and entities stay as written. */
export function asTag<T = string>(name: string, schema?: Schema<unknown, T>): Parser<T> {
  if (!/^[\p{L}_][\p{L}\d_.:-]*$/u.test(name)) {
    throw new UsageError(`asTag needs the name of a tag, such as "answer", but got ${JSON.stringify(name)}`)
  }
  const escaped = name.replaceAll('.', '\\.')
  // "`<name>`" and "in <name> tags" only speak of the tag.
  const tags = new RegExp(
    `\`<${escaped}>\`|<${escaped}> tags?\\b|(<${escaped}(?:\\s[^<>]*)?(?<!/)>)|(</${escaped}\\s*>)`,
    'gi',
  )

  return parser((text) => {
    const contents: string[] = []
    let depth = 0
    let start = 0
    for (const { 1: opening, 2: closing, index } of text.matchAll(tags)) {
      if (opening && depth++ === 0) start = index + opening.length
      if (closing && depth > 0 && --depth === 0) contents.push(text.slice(start, index).trim())
    }
    if (depth > 0) throw cutOff(text, `</${name}>`)
    return only(text, `one <${name}>…</${name}>`, contents)
  }, schema)
}
