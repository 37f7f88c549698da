import { renderValue } from './render-value.js'

export type Variables = Record<string, unknown>

/** Letters of any script, digits and `_`. `placeholder-types.ts` has the same rule for the compiler. */
const NAME = /[^ \t\n\r!-/:-@[-^`{-~\u00a0\u3000…“”‘’«»–—，：；、。]+/.source
const PATH = `(?!\\d)${NAME}(?:\\.${NAME})*`
const PLACEHOLDER = new RegExp(`\\{(\\{${PATH}\\})\\}|\\{(${PATH})\\}`)

/** A template, cut up once so that values go in in one pass and are never read as templates themselves. */
export interface Template {
  paths: string[]
  render(values: Variables): string
  /** The value itself if the template is one placeholder and nothing else, so that bytes can pass through. */
  value(values: Variables): unknown
}

export function compile(source: string): Template {
  // Threes of plain text, an escaped placeholder and a path, where one of the last two is undefined.
  const pieces = source.split(PLACEHOLDER) as (string | undefined)[]
  const paths = pieces.filter((piece, at): piece is string => at % 3 === 2 && piece !== undefined)
  const render = (values: Variables): string =>
    pieces.map((piece = '', at) => (at % 3 === 2 && piece ? renderValue(lookUp(values, piece), piece) : piece)).join('')
  const isBare = source === `{${paths[0]}}`
  return { paths, render, value: (values) => (isBare ? lookUp(values, paths[0] as string) : render(values)) }
}

/** Undefined if the path is missing. A `null` on the way stands for all that would be below it. */
export function lookUp(values: Variables, path: string): unknown {
  let value: unknown = values
  for (const key of path.split('.')) {
    if (value === undefined || value === null) break
    const inherited = key in Object.prototype && !Object.hasOwn(Object(value), key)
    value = inherited ? undefined : (value as Variables)[key]
  }
  return value
}

export function rootOf(path: string): string {
  return path.split('.', 1)[0] as string
}
