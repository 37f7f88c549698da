import type { Schema } from '../kernel/schema.js'
import { fencedAs } from './fenced.js'
import { asJson } from './json.js'
import { cutOff, only, type Parser, parser, unexpected } from './parser.js'
import { strictJson } from './strict-json.js'
import { unwrap } from './unwrap.js'

const BULLET = /^\s*(?:[-*+•–]|\d+[.)])\s+(?=\S)/
const RULE = /^\s*[-*_]{3,}\s*$/
const JSON_ARRAY = /(^|: )\[ *(["'{]|$)/m
/** Runs to the next separator that is outside quotes and parentheses. */
const ITEM = /(?:"[^"]*"|“[^“”]*”|\([^()]*\)|[^,])+/g
/** The same where a space follows the separators, so that the comma of `1,234` is none. */
const SPACED_ITEM = /(?:"[^"]*"|“[^“”]*”|\([^()]*\)|\d,(?=\d)|[^,])+/g

/** Reads a list of strings: bulleted, numbered, one to a line, between commas, or a JSON array. */
export function asList<T = string[]>(schema?: Schema<unknown, T>): Parser<T> {
  return parser(readList, schema)
}

async function readList(text: string): Promise<string[]> {
  const blocks = fencedAs(text, [])
  const body = blocks.length > 0 ? only(text, 'one list', blocks) : text
  const lines = body.split(/\r?\n/).filter((line) => line.trim() && !RULE.test(line))
  if (lines.some((line) => BULLET.test(line))) return bulleted(lines)
  if (JSON_ARRAY.test(body) || Array.isArray(strictJson(body))) return jsonItems(text)

  if (lines[0] && unwrap(lines[0]).endsWith(':')) lines.shift()
  const items = lines.length === 1 ? inline(text, lines.join('').trim()) : lines.map(unwrap)
  if (items.length === 0) throw unexpected(text, 'a list')
  return items
}

/** Lines that are indented under an item belong to it. Other lines are prose around the list. */
function bulleted(lines: string[]): string[] {
  const items: string[][] = []
  let open: { lines: string[]; indent: number } | undefined
  for (const line of lines) {
    const indent = line.search(/\S/)
    // One column of slack is for numbers that are aligned on the right.
    if (open && indent > open.indent + 1) open.lines.push(line.trim())
    else if (BULLET.test(line)) {
      open = { lines: [line.replace(BULLET, '')], indent }
      items.push(open.lines)
    } else open = undefined
  }
  return items.map((item) => unwrap(item.join('\n')))
}

function inline(text: string, line: string): string[] {
  // A single colon ends a lead-in, as in "Colours: red, green". Several belong to the items.
  const parts = line.split(': ')
  const list = parts.length === 2 ? (parts[1] as string) : line
  if (list.startsWith('[') && !list.includes(']')) throw cutOff(text, 'the end of the list')
  const bare = list.replace(/(?<!\.\w)\.$/, '').replace(/^\[([^[\]]*)\]$/, '$1')
  return (bare.match(bare.includes(', ') ? SPACED_ITEM : ITEM) ?? [])
    .map((item, index, all) => unwrap(index > 0 && index === all.length - 1 ? item.replace(/^ (and|or) /, '') : item))
    .filter(Boolean)
}

async function jsonItems(text: string): Promise<string[]> {
  const value = await asJson()(text)
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object')) return value.map(String)
  throw unexpected(text, 'a list of plain items')
}
