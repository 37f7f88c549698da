import type { Price, Usage } from '../kernel/model.js'

export function costOf(usage: Usage | undefined, price: Price | undefined): number | undefined {
  if (!usage || !price) return undefined
  const { input, output, cacheRead = input, cacheWrite = input } = price
  const fresh = Math.max(0, usage.input - usage.cacheRead - usage.cacheWrite)
  return (fresh * input + usage.cacheRead * cacheRead + usage.cacheWrite * cacheWrite + usage.output * output) / 1e6
}
