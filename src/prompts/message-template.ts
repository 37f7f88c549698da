import { UsageError } from '../kernel/errors.js'
import type { Message, Part } from '../kernel/message.js'
import type { Paths } from './placeholder-types.js'
import { compile, type Variables } from './template.js'

/** A turn whose texts are templates, or a slot that a list of messages fills, such as the history. */
export type TurnTemplate =
  | { readonly role: 'system' | 'user' | 'assistant'; readonly content: string | readonly PartTemplate[] }
  | { readonly slot: string }

/** A part whose strings are templates. `data: '{photo}'` takes the bytes of `photo`. */
export type PartTemplate =
  | { readonly type: 'text'; readonly text: string }
  | {
      readonly type: 'image' | 'file'
      readonly url?: string
      readonly data?: Uint8Array | string
      readonly mediaType?: string
      readonly name?: string
    }

type PartPaths<Part> = Part extends unknown ? Paths<Extract<Part[keyof Part], string>> : never

export type TurnPaths<Turn> = Turn extends { slot: infer Name extends string }
  ? Name
  : Turn extends { content: infer Content }
    ? Content extends readonly unknown[]
      ? PartPaths<Content[number]>
      : Paths<Content>
    : never

interface Compiled<Output> {
  paths: string[]
  render(values: Variables): Output
}

export function compileTurns(turns: readonly TurnTemplate[]): Compiled<Message[]> {
  const compiled = turns.map((turn, at) => compileTurn(turn, `Turn ${at + 1} of the prompt`))
  return {
    paths: compiled.flatMap(({ paths }) => paths),
    render: (values) => compiled.flatMap(({ render }) => render(values)),
  }
}

function compileTurn(turn: TurnTemplate, where: string): Compiled<Message[]> {
  if ('slot' in Object(turn)) {
    const { slot } = turn as { slot: string }
    const render = (values: Variables): Message[] => {
      const messages = values[slot] ?? []
      if (Array.isArray(messages) && messages.every((message) => message?.role)) return messages
      throw new UsageError(`The slot "${slot}" takes a list of messages, such as [{ role: 'user', content: 'Hi' }].`)
    }
    return { paths: [slot], render }
  }
  const { role, content } = Object(turn) as Exclude<TurnTemplate, { slot: string }>
  if (role !== 'system' && role !== 'user' && role !== 'assistant') {
    throw new UsageError(`${where} has the role "${role}". Use system, user or assistant.`)
  }
  if (typeof content === 'string') {
    const { paths, render } = compile(content)
    return { paths, render: (values) => [{ role, content: render(values) }] }
  }
  if (!Array.isArray(content)) throw new UsageError(`${where} needs a string or a list of parts as its \`content\`.`)
  const parts = content.map((part) => compilePart(part, where))
  return {
    paths: parts.flatMap(({ paths }) => paths),
    render: (values) => [{ role, content: parts.map(({ render }) => render(values)) }],
  }
}

function compilePart(part: PartTemplate, where: string): Compiled<Part> {
  const isWhole =
    part?.type === 'text' ? typeof part.text === 'string' : /^(image|file)$/.test(part?.type) && (part.url ?? part.data)
  if (!isWhole)
    throw new UsageError(`${where} has a part that is not a text, or an image or file with a \`url\` or \`data\`.`)
  const fields = Object.entries(part).flatMap(([key, field]) =>
    typeof field === 'string' ? [{ key, ...compile(field) }] : [],
  )
  return {
    paths: fields.flatMap(({ paths }) => paths),
    render(values) {
      const filled = fields.map(({ key, render, value }) => [key, key === 'data' ? value(values) : render(values)])
      return { ...part, ...Object.fromEntries(filled) }
    },
  }
}
