import { hash, spell } from './identity.js'
import type { StepDefinition } from './step-types.js'

const signatures = new WeakMap<StepDefinition, string>()

/** Stands in for the name of a step that has none, so that two such steps with one input never get each other's results. */
export function signatureOf(definition: StepDefinition): string {
  let signature = signatures.get(definition)
  if (signature === undefined) {
    const { diagram, essence = diagram ? undefined : definition.run } = definition
    const parts = Object.entries(diagram?.steps ?? {}).map(([name, part]) => [name, signatureOf(part.definition)])
    // Less what differs from one compiler or formatter to the next.
    const own = typeof essence === 'function' ? String(essence).replace(/[\s;,'"`()]/g, '') : essence
    signature = hash(spell([own, parts])).slice(0, 12)
    signatures.set(definition, signature)
  }
  return signature
}
