import { UsageError } from './errors.js'
import { bytesOf, type Fields, MAX_VALUE_DEPTH, setField, typeOf, wrappers } from './value-types.js'

class Unstorable {
  readonly path: (string | number)[] = []
  constructor(readonly what: string) {}
}

/**
 * Copies a value, so that changing it later does not change the record.
 *
 * With a `subject`, the copy is bound for a store, and whatever a store cannot hold is an error that names its path.
 * Without one, such parts are kept by reference.
 *
 * Parts that equal the same part of `like`, an earlier snapshot, are shared with it. So a history that grows by a
 * message a call costs one copy of each message, not one for each call.
 */
export function snapshot<Value>(value: Value, like?: unknown, subject?: string): Value {
  try {
    return copy(value, like, subject !== undefined, []) as Value
  } catch (problem) {
    if (subject === undefined) return value
    if (!(problem instanceof Unstorable)) throw problem
    const where = problem.path.length > 0 ? `at ${problem.path.slice(0, 20).join('.')} ` : ''
    throw new UsageError(
      `${subject} cannot be stored: ${where}it is ${problem.what}. Use plain data, and pass dependencies in \`context\`.`,
    )
  }
}

function copy(value: unknown, like: unknown, strict: boolean, ancestors: object[]): unknown {
  if (typeof value !== 'object' || value === null) {
    if (strict && (typeof value === 'function' || typeof value === 'symbol')) throw new Unstorable(`a ${typeof value}`)
    return value
  }
  const type = typeOf(value)
  if (!type) {
    if (strict) throw new Unstorable(`an instance of ${value.constructor?.name}`)
    return value
  }
  if (ancestors.includes(value)) throw new Unstorable('circular')
  if (ancestors.length >= MAX_VALUE_DEPTH) throw new Unstorable(`nested more than ${MAX_VALUE_DEPTH} deep`)
  const twin = typeof like === 'object' && like !== null && typeOf(like) === type ? like : undefined
  if (ArrayBuffer.isView(value)) return copyView(value, twin as ArrayBufferView | undefined)

  ancestors.push(value)
  const wrapper = wrappers[type]
  const result = wrapper
    ? wrapper.wrap(copy(wrapper.unwrap(value as never), undefined, strict, ancestors) as never)
    : copyFields(value as Fields, twin as Fields | undefined, strict, ancestors)
  ancestors.pop()
  return result
}

function copyFields(value: Fields, twin: Fields | undefined, strict: boolean, ancestors: object[]): unknown {
  const keys = Array.isArray(value) ? undefined : Object.keys(value)
  const twinKeys = keys && twin && Object.keys(twin)
  const count = (keys ?? value).length as number
  const result = (keys ? {} : new Array(count)) as Fields
  let same = (twinKeys ?? twin)?.length === count
  let key: string | number = 0
  try {
    for (let at = 0; at < count; at++) {
      key = keys ? (keys[at] as string) : at
      const before = twin && Object.hasOwn(twin, key) ? twin[key] : undefined
      const item = copy(value[key], before, strict, ancestors)
      same &&= Object.is(item, before) && keys?.[at] === twinKeys?.[at]
      if (typeof key === 'number') result[key] = item
      else setField(result, key, item)
    }
  } catch (problem) {
    if (problem instanceof Unstorable) problem.path.unshift(key)
    throw problem
  }
  return same ? twin : result
}

function copyView(view: ArrayBufferView, twin: ArrayBufferView | undefined): ArrayBufferView {
  if (twin?.byteLength === view.byteLength) {
    const twinBytes = bytesOf(twin)
    if (bytesOf(view).every((byte, at) => byte === twinBytes[at])) return twin
  }
  // A Buffer's own `slice` shares its memory.
  return Uint8Array.prototype.slice.call(view)
}
