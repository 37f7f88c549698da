import { PlainflowError } from './errors.js'

/** An error as plain data. */
export interface ErrorRecord {
  name: string
  message: string
  cause?: ErrorRecord
  [field: string]: unknown
}

const CAUSES_KEPT = 5

/** JavaScript lets code throw anything. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  const message = typeof thrown === 'object' ? (thrown as { message?: unknown } | null)?.message : thrown
  return new Error(String(message ?? 'Something that is not an Error was thrown'), { cause: thrown })
}

/** An error and its causes, outermost first. */
export function causes(error: unknown): Error[] {
  const chain: Error[] = []
  for (let link = error; link instanceof Error && chain.length < CAUSES_KEPT; link = link.cause) chain.push(link)
  return chain
}

export function recordError(error: Error): ErrorRecord {
  return causes(error).reduceRight<ErrorRecord | undefined>((cause, link) => {
    // HTTP clients hang the whole request, keys included, on their errors. So of others' errors only scalars are kept.
    const fields = Object.entries(link).filter(([, value]) =>
      typeof value === 'object' ? link instanceof PlainflowError : /^(string|number|boolean)/.test(typeof value),
    )
    return { ...Object.fromEntries(fields), name: link.name, message: link.message, ...(cause && { cause }) }
  }, undefined) as ErrorRecord
}

export function reviveError({ message, cause, ...fields }: ErrorRecord): Error {
  const type = [TypeError, RangeError, SyntaxError, ReferenceError].find(({ name }) => name === fields.name) ?? Error
  return Object.assign(new type(message, cause && { cause: reviveError(cause) }), fields)
}
