import { Validator } from '@cfworker/json-schema'
import type { Issue, JsonSchema } from './schema.js'

const validators = new WeakMap<JsonSchema, Validator>()

/** Keywords that only say "something inside is wrong", which the errors after them say better. */
const SUMMARIES = /^(properties|items|prefixItems|\$ref|allOf|false)$/

export function jsonSchemaIssues(schema: JsonSchema, value: unknown): Issue[] {
  let validator = validators.get(schema)
  if (!validator) {
    // The library writes marks into the schema that it is given.
    validator = new Validator(structuredClone(schema), '2020-12', false)
    validators.set(schema, validator)
  }
  let json: unknown
  try {
    // The library throws on `undefined` properties, which JSON leaves out.
    json = JSON.parse(JSON.stringify(value))
  } catch {
    return [
      {
        path: [],
        message: `Expected a JSON value, got ${value === undefined ? 'nothing' : 'one that JSON cannot hold'}`,
      },
    ]
  }
  const { errors } = validator.validate(json)
  const specific = errors.filter(({ keyword }) => !SUMMARIES.test(keyword))
  return (specific.length > 0 ? specific : errors).map(({ instanceLocation, error }) => ({
    path: instanceLocation
      .split('/')
      .slice(1)
      .map((key) => decodeURI(key).replaceAll('~1', '/').replaceAll('~0', '~')),
    message: error,
  }))
}
