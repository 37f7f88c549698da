import type { Usage } from '../kernel/model.js'

/** US dollars for a million tokens. Cached tokens cost as much as other input unless they have their own price. */
export interface Price {
  input: number
  output: number
  cacheRead?: number
  cacheWrite?: number
}

export function costOf(usage: Usage | undefined, price: Price | undefined): number | undefined {
  if (!usage || !price) return undefined
  const { input, output, cacheRead = input, cacheWrite = input } = price
  const fresh = Math.max(0, usage.input - usage.cacheRead - usage.cacheWrite)
  return (fresh * input + usage.cacheRead * cacheRead + usage.cacheWrite * cacheWrite + usage.output * output) / 1e6
}
