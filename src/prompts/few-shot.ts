import type { Message } from '../kernel/message.js'
import { readableJson } from '../kernel/printable.js'
import type { Values } from './placeholder-types.js'
import { type AnyPrompt, makePrompt, type Prompt } from './prompt.js'

/** Values for a prompt, and the reply that they should get. A reply that is not a string is shown as JSON. */
export interface Example<Input = Record<string, unknown>> {
  input: Input
  output: unknown
}

/**
 * Puts examples before a prompt's conversation: each is the prompt's last turn with the example's values, and then
 * the example's reply. A variable that an example leaves out has the value that the prompt itself is given.
 */
export function fewShot<Path extends string>(
  base: AnyPrompt<string | Message[], Path>,
  examples: readonly Example<Partial<Values<NoInfer<Path>>>>[],
): Prompt<Path, Message[]> {
  const made = makePrompt(base.template, base.placeholders, (values) => {
    const turns = asMessages(base.render(values as never))
    const shots = examples.flatMap(({ input, output }): Message[] => [
      ...asMessages(base.render({ ...values, ...input } as never)).slice(-1),
      { role: 'assistant', content: typeof output === 'string' ? output : readableJson(output) },
    ])
    const opening = turns.findIndex(({ role }) => role !== 'system')
    return turns.toSpliced(opening < 0 ? turns.length : opening, 0, ...shots)
  })
  return made as unknown as Prompt<Path, Message[]>
}

export function asMessages(rendered: string | Message[]): Message[] {
  return typeof rendered === 'string' ? [{ role: 'user', content: rendered }] : rendered
}
