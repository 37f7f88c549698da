import { recordAnswers } from './answers.js'
import type { Call } from './call-tree.js'
import { UsageError } from './errors.js'
import type { Details } from './event.js'
import type { Journal } from './journal.js'
import type { Surroundings } from './lifecycle.js'
import { loadRun, noSuchRun } from './read-journal.js'
import type { Recorder } from './recorder.js'
import { Reuse, toEarlierCall } from './reuse.js'
import type { ResumeOptions, RunOptions } from './run.js'
import { snapshot } from './snapshot.js'
import { JOURNAL_FORMAT, type Lease, type Store } from './store.js'

export type Options = RunOptions & Partial<ResumeOptions>

/** A replay brings its own earlier calls and thread, since it has no store. */
type Fresh = { input: unknown; reuse?: Reuse; thread?: Surroundings['thread'] }
export type Origin = Fresh | { resume: string; anyStep?: true }

interface Setting {
  recorder: Recorder
  options: Options
  /** The root step's name. Undefined if any will do. */
  name: string | undefined
  /** Makes the lease the run's journal. */
  hold(lease: Lease): Journal
}

/** What the root step begins with. `recorded` is the root as the journal left it. */
export interface Beginning {
  input: unknown
  thread: Surroundings['thread']
  details: Details
  recorded?: Call
}

export async function begin({ recorder, options, name, hold }: Setting, origin: Fresh): Promise<Beginning> {
  const { store, thread: id, reuse } = options
  // At once, since the caller may change them as soon as `start` returns.
  const input = snapshot(origin.input, undefined, store && `The input of "${name}"`)
  const details = snapshot(
    { budget: options.budget, metadata: options.metadata, reuse },
    undefined,
    store && 'An option of the run',
  )
  recorder.reuse = origin.reuse
  if (!store) return { input, thread: origin.thread, details }

  if (reuse !== undefined) recorder.reuse = await reuseOf(store, reuse, [])
  const lease = await store.create({ id: recorder.runId, step: name as string, thread: id, format: JOURNAL_FORMAT })
  const threadState = hold(lease).threadState()
  return {
    input,
    thread: id === undefined ? undefined : { id, state: threadState },
    details: { ...details, threadState },
  }
}

/** Gives nothing if the run is over, so that its recorded result is the result. */
export async function reopen({ recorder, options, name, hold }: Setting): Promise<Beginning | undefined> {
  const { runId, tree } = recorder
  const store = options.store as Store
  const lease = await store.claim(runId)
  for (const entry of lease ? hold(lease).entries() : []) tree.apply(entry)

  const [recorded] = tree.calls
  if (!recorded) throw noSuchRun(runId)
  const { span, details = {} } = recorded
  if (name !== undefined && span.name !== name) {
    throw new UsageError(`Run "${runId}" is of "${span.name}", not "${name}". Resume that step.`)
  }
  recordAnswers(recorder, options.answers)
  if (span.status === 'done' || span.status === 'cancelled') return undefined

  // The earlier run may have been pruned since, and then its calls are simply made.
  if (details.reuse !== undefined && (await store.read({ run: details.reuse })).runs.length > 0) {
    recorder.reuse = await reuseOf(store, details.reuse, tree.calls)
  }
  const id = lease?.stored.runs[0]?.thread
  return {
    input: span.input,
    thread: id === undefined ? undefined : { id, state: details.threadState },
    details: { budget: snapshot(options.budget) ?? details.budget },
    recorded,
  }
}

async function reuseOf(store: Store, id: string, made: Call[]): Promise<Reuse> {
  const lent = made.filter(({ span }) => span.status === 'done').map(({ details }) => details?.reused)
  return new Reuse(toEarlierCall((await loadRun(store, id)).root), new Set(lent))
}
