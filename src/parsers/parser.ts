import { ParseError, TruncationError } from '../kernel/errors.js'
import { describeIssues, type Issue, type Schema, validate } from '../kernel/schema.js'

/** Turns a model's reply into a value, or rejects with a `ParseError` or a `TruncationError`. */
export type Parser<T> = (text: string) => Promise<T>

/** Makes a parser that passes what `read` finds through the schema, if there is one. */
export function parser<T>(read: (text: string) => unknown, schema: Schema<unknown, T> | undefined): Parser<T> {
  return async (text) => {
    const value = await read(text)
    if (!schema) return value as T
    const verdict = await validate(schema, value)
    if (verdict.issues) throw misfit(text, verdict.issues)
    return verdict.value
  }
}

/** The one value that was found, however often. To pick among several would be a guess. */
export function only<T>(text: string, expected: string, found: T[]): T {
  const [first, second] = new Set(found)
  if (first === undefined) throw unexpected(text, expected)
  if (second === undefined) return first
  throw unexpected(text, expected, `both ${excerpt(String(first))} and ${excerpt(String(second))}`)
}

/** The start of `text`, quoted on one line. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text)
}

/** The error for a text that does not hold what was expected. */
export function unexpected(text: string, expected: string, found: string = excerpt(text)): ParseError {
  return new ParseError(`Expected ${expected}, found ${found}`, { text })
}

/** The error for a value that its schema refused. */
export function misfit(text: string, issues: Issue[]): ParseError {
  // Some libraries write several lines, or quote the whole value.
  const faults = describeIssues(issues).replace(/\s+/g, ' ').slice(0, 1000)
  return new ParseError(`Expected a value that fits the schema, found these faults: ${faults}`, { text, issues })
}

/** The error for a text that ends before `closing`. */
export function cutOff(text: string, closing: string): TruncationError {
  return new TruncationError(`Expected ${closing}, found that the reply was cut off`, { text })
}
