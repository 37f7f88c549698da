import { answerText } from './answer-text.js'
import type { Call } from './call-tree.js'
import { areObservers, checkRunOptions } from './check-options.js'
import { recordError, reviveError, toError } from './error-record.js'
import { CancelledError, ConflictError, UsageError } from './errors.js'
import type { RunEvent, Start } from './event.js'
import { Journal } from './journal.js'
import { attemptStep, type Surroundings } from './lifecycle.js'
import { noUsage } from './model.js'
import { Recorder } from './recorder.js'
import type { Question, ResumeOptions, Run, RunOptions, RunResult } from './run.js'
import { snapshot } from './snapshot.js'
import type { StepDefinition } from './step-types.js'
import { JOURNAL_FORMAT } from './store.js'
import { type Parent, Task } from './task.js'

type Options = RunOptions & Partial<ResumeOptions>
type Origin = { input: unknown } | { resume: string }

/** What the root step begins with. `recorded` is the root as the journal left it. */
interface Beginning {
  input: unknown
  thread?: Surroundings['thread']
  recorded?: Call
}

/** One stretch of a run, from `start` or `resume` to its result. */
export class Execution implements Run {
  readonly id: string
  readonly result: Promise<RunResult>
  readonly #definition: StepDefinition
  readonly #name: string
  readonly #options: Options
  readonly #recorder: Recorder
  #root: Task | undefined
  #output: unknown
  #cancelled: CancelledError | undefined

  constructor(definition: StepDefinition, options: Options | undefined, origin: Origin) {
    this.#definition = definition
    this.#name = definition.name ?? definition.kind ?? 'step'
    this.#options = options ?? {}
    this.id = 'resume' in origin ? origin.resume : (options?.id ?? crypto.randomUUID())
    this.#recorder = new Recorder(this.id, areObservers(options?.observers) ? options.observers : [])
    this.result = this.#execute(origin)
  }

  readonly cancel = (): void => this.#cancel()

  readonly text = (): AsyncIterable<string> => answerText(this.#recorder);
  [Symbol.asyncIterator](): AsyncIterator<RunEvent> {
    return this.#recorder.feed.read(false)
  }

  async #execute(origin: Origin): Promise<RunResult> {
    const { signal } = this.#options
    const onAbort = (): void => this.#cancel(signal?.reason)
    let refusal: Error | undefined
    try {
      checkRunOptions(this.id, this.#options, 'resume' in origin)
      signal?.addEventListener('abort', onAbort)
      if (signal?.aborted) onAbort()
      // Awaiting here also lets `start` return before any step runs or any observer is called.
      const beginning = await ('resume' in origin ? this.#reopen() : this.#create(origin.input))
      if (beginning) await this.#runRoot(beginning)
    } catch (error) {
      refusal = toError(error)
    }
    signal?.removeEventListener?.('abort', onAbort)
    const { journal } = this.#recorder
    if (journal) await journal.close()
    return this.#conclude(refusal ?? journal?.failure)
  }

  async #create(given: unknown): Promise<Beginning> {
    const { store, thread } = this.#options
    // At once, since the caller may change the input as soon as `start` returns.
    const input = snapshot(given, undefined, store && `The input of "${this.#name}"`)
    if (!store) return { input }
    const lease = await store.create({ id: this.id, step: this.#name, thread, format: JOURNAL_FORMAT })
    this.#recorder.journal = new Journal(lease, (error) => this.#root?.fail(error))
    const { threadState } = this.#recorder.journal.read(this.id)
    return { input, thread: thread === undefined ? undefined : { id: thread, state: threadState } }
  }

  /** Gives nothing if the run is over, so that its recorded result is the result. */
  async #reopen(): Promise<Beginning | undefined> {
    const recorder = this.#recorder
    const lease = await this.#options.store?.claim(this.id)
    if (lease) recorder.journal = new Journal(lease, (error) => this.#root?.fail(error))
    const { entries = [], thread } = recorder.journal?.read(this.id) ?? {}
    for (const entry of entries) recorder.tree.apply(entry)

    const [recorded] = recorder.tree.calls
    if (!recorded) throw new UsageError(`This store has no journal for a run "${this.id}". Check the id and the store.`)
    const { name, status, input } = recorded.span
    if (name !== this.#name)
      throw new UsageError(`Run "${this.id}" is of "${name}", not "${this.#name}". Resume that step.`)
    this.#recordAnswers()
    if (status === 'done' || status === 'cancelled') return undefined
    const state = (entries[0] as Start).details?.threadState
    return { input: snapshot(input), recorded, thread: thread === undefined ? undefined : { id: thread, state } }
  }

  /** Records all of the answers or none. Each is checked when its step asks again, since the schema is in the code. */
  #recordAnswers(): void {
    const recorder = this.#recorder
    const asked = new Map(recorder.tree.calls.map((call) => [call.question?.id, call]))
    const answers = Object.entries(this.#options.answers ?? {}).map(([id, answer]) => {
      const call = asked.get(id)
      if (!call) throw new UsageError(`Run "${this.id}" has no question "${id}". Use an id from \`result.questions\`.`)
      if (!isOpen(call)) throw new ConflictError(`Question "${id}" is no longer open. Resume without an answer to it.`)
      return { call, value: recorder.copy(answer, 'answer', id) }
    })
    for (const { call, value } of answers) recorder.record(call, { type: 'answer', value })
  }

  async #runRoot({ input, thread, recorded }: Beginning): Promise<void> {
    const recorder = this.#recorder
    const definition = this.#definition
    const parent: Parent = {
      call: undefined,
      closed: false,
      childWaits: () => root.pause(),
      childWakes() {},
      childLeaves() {},
      halt: (error) => root.fail(error),
    }
    const root: Task = new Task(recorder, parent, {
      kind: definition.kind ?? 'step',
      name: this.#name,
      input: recorder.copy(input, 'input', this.#name),
      details: thread && { threadState: thread.state },
      perform: (task) => attemptStep(task, definition, input, { context: this.#options.context, thread }),
    })
    root.begin(recorded)
    this.#root = root
    // Whatever the step does from here on can be resumed, since the store has its input.
    if (recorder.journal) await recorder.journal.commit()
    if (this.#cancelled) root.cancel(this.#cancelled)
    else root.order.perform(root)
    this.#output = await root.result.catch(() => {})
  }

  #cancel(cause?: unknown): void {
    this.#cancelled ??= new CancelledError(`Run "${this.id}" was cancelled.`, cause === undefined ? {} : { cause })
    this.#root?.cancel(this.#cancelled)
  }

  /** `failure` is one of the run itself, such as a store that refused it, and is not in the journal. */
  #conclude(failure: Error | undefined): RunResult {
    const recorder = this.#recorder
    const { calls } = recorder.tree
    const about = { runId: this.id, span: 0, name: this.#name, kind: this.#definition.kind ?? 'step', at: Date.now() }
    const root = calls[0] ?? recorder.tree.apply({ ...about, type: 'start', input: undefined, answer: true })
    if (failure) recorder.tree.apply({ ...about, type: 'end', status: 'failed', error: recordError(failure) })

    const { span } = root
    const { status, error } = span
    const isAsked = (call: Call): boolean => call.span.status === 'paused' && call.question !== undefined
    const outcome = {
      status,
      ...(status === 'done' && { output: this.#root ? this.#output : snapshot(span.output) }),
      ...(status === 'paused' && { questions: calls.filter(isAsked).map(({ question }) => question as Question) }),
      ...(error && { error: failure ?? root.thrown ?? reviveError(error) }),
      usage: span.usage ?? noUsage(),
      cost: span.usage ? span.cost : 0,
    } as Omit<RunResult, 'trace'>
    recorder.notify(root, { type: 'finish', ...outcome })
    return { ...outcome, trace: span } as RunResult
  }
}

function isOpen(question: Call): boolean {
  for (let call: Call | undefined = question; call; call = call.parent) {
    if (call.span.status === 'done' || (!call.parent && call.span.status === 'cancelled')) return false
  }
  return question.reply === undefined
}
