import { UsageError } from '../kernel/errors.js'
import { type JsonSchema, type Schema, type StandardSchema, toJsonSchema } from '../kernel/schema.js'
import type { AnyStep, StepDefinition } from '../kernel/step-types.js'

/** The names of the values that a step is given in a flow, each with whether it must be there. */
export type Needs = Map<string, boolean>

export function needsOf({ definition: { needs = [], optional = [], input } }: AnyStep): Needs {
  const declared = needs.map((name): [string, boolean] => [name, !optional.includes(name)])
  return new Map([...declared, ...(input ? keysOf(input) : [])])
}

/** The reverse of `needsOf`, for a composite that passes its parts' needs up. */
export function declareNeeds(needs: Needs): Pick<StepDefinition, 'needs' | 'optional'> {
  return { needs: [...needs.keys()], optional: [...needs.keys()].filter((name) => !needs.get(name)) }
}

export function checkIsStep(step: AnyStep | undefined, where: string): void {
  if (!step?.definition) throw new UsageError(`${where} is not a step. Wrap a function in \`step({ run })\`.`)
}

/** Standard Schema has no way to list keys, so this reads Zod's `shape`, Valibot's `entries` or the JSON Schema. */
function keysOf(schema: Schema): [string, boolean][] {
  const { shape, entries } = schema as {
    shape?: Record<string, StandardSchema>
    entries?: Record<string, StandardSchema>
  }
  const fields = schema['~standard'] && (shape ?? entries)
  if (fields) return Object.entries(fields).map(([key, field]) => [key, refusesAbsence(field)])
  const { properties = {}, required = [] } = (toJsonSchema(schema) ?? {}) as JsonSchema
  return Object.keys(properties as object).map((key) => [key, (required as string[]).includes(key)])
}

function refusesAbsence(field: StandardSchema): boolean {
  // Valibot's `exactOptional` accepts a missing key, though not `undefined`.
  if ((field as { type?: string }).type === 'exact_optional') return false
  const verdict = field['~standard']?.validate(undefined)
  // The step's own check has the last word on a schema that cannot answer at once.
  if (verdict instanceof Promise) verdict.catch(() => {})
  return Boolean((verdict as { issues?: unknown } | undefined)?.issues)
}
