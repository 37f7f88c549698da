import { type Issue, type Schema, type Verdict, validate } from '../kernel/schema.js'
import { strictJson } from './strict-json.js'

type Container = Record<string | number, unknown>

/** One mend can uncover the next, as with a date inside an array that came as a string. */
const ROUNDS = 4
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T[\d:.]+)?(Z|[+-]\d\d:?\d\d)?$/

/**
 * Validates `value`, and mends in place what the schema refuses only for the way it was written: a container sent as
 * a string, a date as text, a `null` for a field that should be left out.
 */
export async function validateAndMend<T>(schema: Schema<unknown, T> | undefined, value: unknown): Promise<Verdict<T>> {
  if (!schema) return { value: value as T }
  const root: Container = { value }
  // By path, the issue to report if the mended value is refused too.
  const causes = new Map<string, Issue>()
  for (let round = 0; ; round++) {
    const verdict = await validate(schema, root.value)
    if (!verdict.issues) return verdict
    let changed = false
    for (const issue of verdict.issues) {
      // A JSON Schema would see a `Date` as its text, and pass it where a string belongs.
      const mended = round < ROUNDS && mend(root, issue, !!schema['~standard'])
      if (!mended) continue
      changed = true
      // Where a date was wanted, a complaint that remains is real: the date is too early, say.
      const surelyRight = mended instanceof Date && /(expected|a) date/i.test(issue.message)
      if (!surelyRight) causes.set(JSON.stringify(issue.path), issue)
    }
    if (!changed) return { issues: [...new Set(verdict.issues.map((issue) => asWritten(issue, causes)))] }
  }
}

/** Gives the new value, true for a `null` that was dropped, or false if there is nothing to mend. */
function mend(root: Container, { path, message }: Issue, dates: boolean): object | boolean {
  let parent = root
  let key: string | number = 'value'
  for (const next of path) {
    parent = parent[key] as Container
    key = next
    if (!Object.hasOwn(Object(parent), key)) return false
  }
  const value = parent[key]
  if (value === null) return parent !== root && !Array.isArray(parent) && delete parent[key]
  if (typeof value !== 'string') return false
  // A `Date` would also pass for an object whose fields are all optional.
  const mended = (dates && !/(expected|an) object/i.test(message) && toDate(value)) || strictJson(value)
  if (!mended || typeof mended !== 'object') return false
  parent[key] = mended
  return mended
}

function toDate(text: string): Date | undefined {
  const [, day = '', time = 'T00:00', zone = 'Z'] = ISO_DATE.exec(text) ?? []
  const date = new Date(day + time + zone)
  // `Date` takes 30 February for a day in March.
  return date.toJSON() && new Date(day).toJSON()?.startsWith(day) ? date : undefined
}

/** A complaint about a mended value is about our mend, so it gives way to the complaint about what the model wrote. */
function asWritten(issue: Issue, causes: Map<string, Issue>): Issue {
  const { path, message } = issue
  // JSON Schema reports a missing key on its parent, and names it in the message.
  return causes.get(JSON.stringify(path)) ?? causes.get(JSON.stringify([...path, message.split('"')[1]])) ?? issue
}
