import { createInterface } from 'node:readline'
import { jsonSchemaIssues } from '../kernel/json-schema.js'
import { preview } from '../kernel/printable.js'
import type { Question } from '../kernel/run.js'
import { ArgumentError } from './arguments.js'
import { note } from './terminal.js'

/** Reads each `--answer id=value`. The id may be left out when one question is open. */
export function answersFromFlags(given: string[], open: Question[]): Record<string, unknown> {
  const answers = given.map((text) => {
    const [, id = open.length === 1 ? open[0]?.id : undefined, value = ''] =
      /^(?:([\da-f]{16})=)?(.*)$/s.exec(text) ?? []
    if (id === undefined) {
      throw new ArgumentError(
        `The run has ${open.length} open questions. Write --answer <id>=<value>; \`plainflow show\` lists them.`,
      )
    }
    return [
      id,
      toAnswer(
        value,
        open.find((question) => question.id === id),
      ),
    ]
  })
  return Object.fromEntries(answers)
}

/** Asks each question in turn. An empty line leaves one open, and so does the end of input for the rest. */
export async function answersFromTerminal(
  open: Question[],
  input: NodeJS.ReadableStream = process.stdin,
): Promise<Record<string, unknown>> {
  const terminal = createInterface({ input, output: process.stderr })
  const lines = terminal[Symbol.asyncIterator]()
  // Nothing has been taken yet, so Ctrl-C can simply leave.
  terminal.on('SIGINT', () => {
    note('\nThese answers were not given. The run is still paused.')
    process.exit(130)
  })
  let isClosed = false
  terminal.on('close', () => {
    isClosed = true
  })
  const answers: Record<string, unknown> = {}
  for (const asked of open) {
    const { id, question, schema, refused } = asked
    if (refused) note(`That answer was refused: ${refused}`)
    note(typeof question === 'string' ? question : preview(question, Infinity))
    if (!schema) note('(yes, no, JSON or text)')
    else if (schema.type !== 'string' || schema.enum)
      note(schema.type === 'boolean' ? '(yes or no)' : `(to fit ${preview(schema, 400)})`)
    if (!isClosed) terminal.prompt()
    const { value, done } = await lines.next()
    if (done) break
    if (value.trim()) answers[id] = toAnswer(value.trim(), asked)
  }
  terminal.close()
  return answers
}

/** Text is taken as it is wherever the schema allows. Elsewhere "no" is false, since as a string it would pass for approval. */
function toAnswer(text: string, question: Question | undefined): unknown {
  const schema = question?.schema
  const hasType = schema && Object.keys(schema).length > 0
  if (hasType && jsonSchemaIssues(schema, text).length === 0) return text
  if (/^(y|yes|n|no|true|false)$/i.test(text)) return /^[yt]/i.test(text)
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}
