import type { Status } from './span.js'

/** The version of the journal's format that this release writes. */
export const JOURNAL_FORMAT = 1

/** Keeps journals. It sees only lines of text, and lets one writer at a time hold a run and its thread. */
export interface Store {
  /** Adds a run and takes it. Throws a `ConflictError` if the id is taken, or the thread is busy or paused. */
  create(run: { id: string; step: string; thread: string | undefined; format: number }): Promise<Lease>
  /**
   * Takes a stored run, or gives undefined if there is none. Throws a `ConflictError` if another writer has it, or if
   * it is unfinished and its thread has had a later run.
   */
  claim(id: string): Promise<Lease | undefined>
  close(): Promise<void>
}

/** The right to write to one run, and what the store held when it was taken. */
export interface Lease {
  readonly format: number
  readonly thread: string | undefined
  readonly entries: readonly string[]
  /** The values that entries refer to by position. All the runs of a thread share one list. */
  readonly values: readonly string[]
  readonly threadState: string | undefined
  /** Commits all of a batch or none of it. Throws if the lease has been lost. Calls never overlap. */
  append(batch: Batch): Promise<void>
  release(): Promise<void>
}

export interface Batch {
  entries: string[]
  values: string[]
  /** Set when the batch changes the run's status. */
  status?: Status | 'running'
  /** Set when the batch changes the thread's state. */
  threadState?: string
}
