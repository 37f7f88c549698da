import type { Document } from '../kernel/document.js'
import { UsageError } from '../kernel/errors.js'
import { readableJson } from '../kernel/printable.js'
import { typeOf } from '../kernel/value-types.js'

/** A value as a model should read it. Nothing is escaped. */
export function renderValue(value: unknown, path: string): string {
  if (typeof value === 'string') return value
  if (value === null) return ''
  if (typeof value === 'function' || value instanceof Promise || ArrayBuffer.isView(value)) {
    const advice = value instanceof Promise ? 'Await it.' : 'Pass text or data, or use an image or file part for bytes.'
    throw new UsageError(`{${path}} cannot be written as text. ${advice}`)
  }
  if (typeof value !== 'object') return String(value)
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date'
  if (isDocument(value)) return renderDocument(value, '')
  if (value instanceof URL || (!typeOf(value) && value.toString !== Object.prototype.toString)) return String(value)

  const items = value instanceof Set ? [...value] : value
  if (Array.isArray(items)) {
    if (items.every(isDocument)) return items.map((item, at) => renderDocument(item, `[${at + 1}] `)).join('\n\n')
    if (items.every((item) => typeof item !== 'object')) return items.map((item) => `- ${item}`).join('\n')
  }
  return readableJson(value, 2)
}

const DOCUMENT_KEYS = ['id', 'text', 'metadata', 'score']

function isDocument(value: unknown): value is Document {
  const { id, text, metadata } = Object(value) as Partial<Document>
  const hasOrigin = typeof id === 'string' || typeof metadata === 'object'
  return (
    typeof text === 'string' && hasOrigin && Object.keys(value as object).every((key) => DOCUMENT_KEYS.includes(key))
  )
}

function renderDocument({ id, text, metadata }: Document, number: string): string {
  return `${`${number}${metadata?.source ?? id ?? ''}`.trim()}\n${text}`.trimStart()
}
