import type { Schema } from '../kernel/schema.js'
import { cutOff, only, type Parser, parser } from './parser.js'

interface Block {
  /** In lower case; empty if the fence names none. */
  language: string
  content: string
}

/** Indent (1), marks (2) and language (3). */
const FENCE = /^(\s*)(`{3,}(?!.*`)|~{3,})\s*(\S*)/
/** Models also open a fence at the end of a sentence. */
const FENCE_AFTER_PROSE = /()(?<= )(```)([\w+#-]+)\s*$/

/** Reads the content of the one fenced code block. Given a language, a block that names none is the second choice. */
export function asFenced<T = string>(language?: string, schema?: Schema<unknown, T>): Parser<T> {
  const expected = language ? `one fenced \`\`\`${language} block` : 'one fenced code block'
  return parser((text) => only(text, expected, fencedAs(text, language ? [language.toLowerCase()] : [])), schema)
}

/** The content of the blocks in one of `languages`, or failing that in none. With no languages, of every block. */
export function fencedAs(text: string, languages: string[]): string[] {
  const blocks = fencedBlocks(text)
  const named = blocks.filter(({ language }) => languages.length === 0 || languages.includes(language))
  return (named.length > 0 ? named : blocks.filter(({ language }) => !language)).map(({ content }) => content)
}

function fencedBlocks(text: string): Block[] {
  const blocks: Block[] = []
  let open: { indent: number; marks: string; language: string; lines: string[]; depth: number } | undefined
  for (const line of text.split(/\r?\n/)) {
    const [, { length: indent } = '', marks, language = ''] =
      FENCE.exec(line) ?? (open ? [] : (FENCE_AFTER_PROSE.exec(line) ?? []))
    if (!open) {
      if (marks) open = { indent, marks, language: language.toLowerCase(), lines: [], depth: 1 }
      continue
    }
    // Shorter or indented marks are content. Marks with a language open a block within the block.
    if (marks?.startsWith(open.marks) && indent <= open.indent + 1) open.depth += language ? 1 : -1
    if (open.depth > 0) {
      open.lines.push(line.slice(Math.min(open.indent, line.search(/\S|$/))))
    } else {
      blocks.push({ language: open.language, content: open.lines.join('\n') })
      open = undefined
    }
  }
  if (!open) return blocks
  // The last marks of a reply may cling to the code.
  const rest = open.lines.join('\n').trimEnd()
  const content = rest.slice(0, -open.marks.length)
  if (open.depth > 1 || !rest.endsWith(open.marks) || !/\S$/.test(content)) throw cutOff(text, 'a closing fence')
  return [...blocks, { language: open.language, content }]
}
