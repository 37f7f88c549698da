import { consoleObserver } from '../kernel/console-observer.js'
import { recordError } from '../kernel/error-record.js'
import { preview, readableJson } from '../kernel/printable.js'
import type { Run, RunOptions, RunResult } from '../kernel/run.js'
import type { Span } from '../kernel/span.js'
import type { Values } from './arguments.js'
import { complain, note, print, write } from './terminal.js'
import { traceTree } from './trace-tree.js'

/** The flags of every command that runs a step. */
export const OUTPUT_FLAGS = {
  json: { help: 'Print the result, with its whole trace, as JSON' },
  details: { help: 'Add inputs, prompts, settings and raw replies to the trace' },
  quiet: { help: 'Leave the trace out' },
  verbose: { help: 'Log each event to standard error as it happens' },
}

const EXIT_CODES = { done: 0, failed: 1, paused: 3, cancelled: 130 }

/** Runs a step for a person at a terminal, or for a script, and gives the exit code. */
export async function present<Output>(
  start: (options: RunOptions) => Run<Output>,
  flags: Values<typeof OUTPUT_FLAGS>,
  afterText?: (output: Output) => void,
): Promise<number> {
  const run = start({ observers: flags.verbose ? [consoleObserver({ log: note })] : [] })
  process.once('SIGINT', run.cancel).once('SIGTERM', run.cancel)

  const hasText = !flags.json && (await streamText(run))
  const result = await run.result
  if (flags.json) print(readableJson({ id: run.id, ...result, error: result.error && recordError(result.error) }, 2))
  else {
    if (result.status === 'done') {
      if (!hasText && result.output !== undefined) print(readableJson(result.output, 2))
      afterText?.(result.output)
    }
    const gap = hasText || result.status === 'done' ? '\n' : ''
    if (!flags.quiet) print(gap + traceTree(result.trace, { details: flags.details, width: process.stdout.columns }))
  }
  explain(result)
  return EXIT_CODES[result.status]
}

async function streamText(run: Run): Promise<boolean> {
  let last = ''
  try {
    for await (last of run.text()) write(last)
  } catch {
    // The result has the error.
  }
  if (last && !last.endsWith('\n')) write('\n')
  return last !== ''
}

function explain(result: RunResult): void {
  if (result.status === 'cancelled') complain('Cancelled.')
  if (result.status === 'failed') complain(`${culprit(result.trace)} failed: ${result.error.message}`)
  if (result.status === 'paused') {
    const question = preview(result.questions[0]?.question, 200)
    complain(
      `The run waits for an answer to ${question}. To answer, run it from code with a store, and call \`resume\`.`,
    )
  }
}

/** The path to the deepest step that has the run's error. */
function culprit(span: Span): string {
  const below = span.children.findLast(
    ({ kind, status, error }) => kind !== 'model' && status === 'failed' && error?.message === span.error?.message,
  )
  return below ? `${span.name} > ${culprit(below)}` : span.name
}
