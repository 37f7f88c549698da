import type { Call } from './call-tree.js'
import { ConflictError, UsageError } from './errors.js'
import { spell } from './identity.js'
import type { Recorder } from './recorder.js'

/** Records all of the answers or none. Each is checked when its step asks again, since the schema is in the code. */
export function recordAnswers(recorder: Recorder, answers: Record<string, unknown> = {}): void {
  const { calls } = recorder.tree
  const asked = new Map(calls.map((call) => [call.question?.id, call]))
  // A caller whose process died cannot know whether its answers were stored, so it may give the same ones again.
  const wasCutShort = /running|failed/.test(`${calls[0]?.span.status}`)

  const fresh = Object.entries(answers).flatMap(([id, answer]) => {
    const call = asked.get(id)
    if (!call)
      throw new UsageError(`Run "${recorder.runId}" has no question "${id}". Use an id from \`result.questions\`.`)
    const value = recorder.copy(answer, 'answer', id)
    if (wasCutShort && call.reply && spell(call.reply.value) === spell(value)) return []
    if (!isOpen(call)) throw new ConflictError(`Question "${id}" is no longer open. Resume without an answer to it.`)
    return [{ call, value }]
  })
  for (const { call, value } of fresh) recorder.record(call, { type: 'answer', value })
}

function isOpen(question: Call): boolean {
  for (let call: Call | undefined = question; call; call = call.parent) {
    if (call.span.status === 'done' || (!call.parent && call.span.status === 'cancelled')) return false
  }
  return question.reply === undefined
}
