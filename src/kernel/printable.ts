/** Makes text safe for a terminal: control characters, which could move the cursor or reorder the line, are shown as escapes. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\r' ? '' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** JSON for people: what JSON lacks is written in a readable way rather than an exact one. */
export function readableJson(value: unknown, indent?: number): string {
  const ancestors: unknown[] = []
  return JSON.stringify(
    value,
    function (this: unknown, key: string, item: unknown): unknown {
      const original = (this as Record<string, unknown>)[key]
      if (ArrayBuffer.isView(original)) return `[${original.byteLength} bytes]`
      if (typeof item === 'bigint') return `${item}`
      if (typeof item !== 'object' || item === null) return item
      // Each is there twice: as it was given, and as it is written, which is what its children see as `this`.
      ancestors.length = ancestors.lastIndexOf(this) + 1
      if (ancestors.includes(item)) return '[circular]'
      let written = item
      if (item instanceof Set) written = [...item]
      if (item instanceof Map) written = [...item.keys()].every(isScalar) ? Object.fromEntries(item) : [...item]
      if (item instanceof Error) written = { name: item.name, message: item.message }
      ancestors.push(item, written)
      return written
    },
    indent,
  )
}

function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number'
}

/** A value on one line of at most `width` characters. */
export function preview(value: unknown, width: number): string {
  const text = printable(readableJson(value) ?? 'undefined')
  return text.length > width ? `${text.slice(0, width - 1).replace(/[\ud800-\udbff]$/, '')}…` : text
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms`
  if (ms < 120_000) return `${(ms / 1000).toFixed(2)} s`
  return ms < 7_200_000 ? `${(ms / 60_000).toFixed(1)} min` : `${(ms / 3_600_000).toFixed(1)} h`
}

export function formatUsage(usage: { input: number; output: number }, cost: number | undefined): string {
  const dollars = cost === undefined ? 'cost unknown' : `$${cost.toFixed(cost > 0 && cost < 0.01 ? 6 : 2)}`
  return `${usage.input} in, ${usage.output} out, ${dollars}`
}
