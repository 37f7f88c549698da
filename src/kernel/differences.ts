import { spell } from './identity.js'
import type { Fields } from './value-types.js'

export interface Difference {
  /** Dotted, and empty for the value itself. */
  path: string
  was: string
  is: string
}

/** Each place where two values differ, with the text on both sides from just before they part. */
export function* differences(was: unknown, is: unknown, context: number, path: string[] = []): Generator<Difference> {
  const [before, after] = [spell(was), spell(is)]
  if (before === after) return
  const keys = was && is && typeof was === 'object' && typeof is === 'object' ? Object.keys({ ...was, ...is }) : []
  if (keys.length > 0 && Array.isArray(was) === Array.isArray(is) && path.length < 20) {
    for (const key of keys) yield* differences((was as Fields)[key], (is as Fields)[key], context, [...path, key])
    return
  }
  let at = 0
  while (at < before.length && before[at] === after[at]) at++
  const near = (text: string, value: unknown): string =>
    value === undefined
      ? 'absent'
      : `${at > context ? '…' : ''}${text.slice(Math.max(0, at - context), at + context)}${text.length > at + context ? '…' : ''}`
  yield { path: path.join('.'), was: near(before, was), is: near(after, is) }
}
