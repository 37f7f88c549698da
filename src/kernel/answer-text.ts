import type { Call } from './call-tree.js'
import type { Recorder } from './recorder.js'

/** The answer's text as it streams. If none did, the output's text, once. */
export async function* answerText({ feed, tree }: Recorder): AsyncGenerator<string> {
  let streamed = false
  let voided = false
  for await (const event of feed.read(true)) {
    let text: string | undefined
    if (event.type === 'text') text = event.text
    else if (event.type === 'reset') [voided, streamed] = [voided || streamed, false]
    else if (event.type === 'finish' && event.status === 'failed') throw event.error
    else if (event.type === 'finish' && event.status === 'done' && !streamed) text = textOf(tree.calls[0] as Call)
    if (!text) continue
    // Text that was read cannot be taken back, so what replaces it starts on a line of its own.
    yield voided ? `\n${text}` : text
    streamed = true
    voided = false
  }
}

function textOf({ span, children }: Call): string | undefined {
  const answering = children.findLast((child) => child.answers && !child.stale && child.span.status === 'done')
  const fromChild = answering && textOf(answering)
  if (fromChild) return fromChild
  if (typeof span.output === 'string') return span.output
  const [given, made] = [span.input, span.output].map((value) => (value as { text?: unknown } | null)?.text)
  // A flow's output includes its inputs, and one that is called `text` is no answer.
  return typeof made === 'string' && made !== given ? made : undefined
}
