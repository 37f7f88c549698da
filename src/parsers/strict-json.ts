/** Validators recurse, so a value that nests deeper than this could overflow the stack. */
export const MAX_DEPTH = 256

/** The value of valid JSON within the nesting limit; otherwise undefined. */
export function strictJson(source: string): unknown {
  try {
    const value: unknown = JSON.parse(source)
    return nestsWithin(value, MAX_DEPTH) ? value : undefined
  } catch {
    return undefined
  }
}

function nestsWithin(value: unknown, depth: number): boolean {
  if (!value || typeof value !== 'object') return true
  return depth > 0 && Object.values(value).every((child) => nestsWithin(child, depth - 1))
}
