import { toError } from './error-record.js'
import type { Entry } from './event.js'
import { readEntries } from './read-journal.js'
import type { Batch, Lease } from './store.js'
import { ValueTable } from './value-table.js'

/** An entry that nothing waits for rides with the next commit, or goes alone after this many milliseconds. */
const LINGER = 50

/** Writes a run's entries to its store, in order, with one write for all that arrive together. */
export class Journal {
  readonly #lease: Lease
  readonly #table: ValueTable
  readonly #onFailure: (error: Error) => void
  #batch: Batch = { entries: [], values: [] }
  #written: Promise<void> = Promise.resolve()
  #queued = false
  #timer: ReturnType<typeof setTimeout> | undefined
  /** Once a write has failed no more are tried, so what the store holds is always a prefix of the run. */
  failure: Error | undefined

  constructor(lease: Lease, onFailure: (error: Error) => void) {
    this.#lease = lease
    this.#table = new ValueTable(lease.stored.values)
    lease.onLost = (error) => this.#fail(error)
    this.#onFailure = onFailure
  }

  /** The run's entries from before it was taken. */
  entries(): Entry[] {
    return this.#lease.stored.runs.flatMap((run) => readEntries(run, this.#table))
  }

  /** The thread's state when the run was taken. */
  threadState(): unknown {
    const { threadState } = this.#lease.stored
    return threadState === undefined ? undefined : this.#table.read(threadState)
  }

  add({ runId: _, ...entry }: Entry): void {
    const fields = Object.entries(entry).filter(([, value]) => value !== undefined)
    this.#batch.entries.push(this.#table.write(Object.fromEntries(fields)))
    if (entry.span === 0 && entry.type === 'start') this.#batch.status = 'running'
    if (entry.span === 0 && entry.type === 'end') this.#batch.status = entry.status
    if (entry.type === 'save') this.#batch.threadState = this.#table.write(entry.state)
    this.#timer ??= setTimeout(() => this.commit(), LINGER)
  }

  /** Resolves when all that was added is in the store, or after `onFailure` has been called. Never rejects. */
  commit(): Promise<void> {
    if (!this.#queued) this.#written = this.#written.then(() => this.#write())
    this.#queued = true
    return this.#written
  }

  async close(): Promise<void> {
    await this.commit()
    // The run's outcome is committed, and a lease that could not be released runs out by itself.
    await this.#lease.release().catch(() => {})
  }

  async #write(): Promise<void> {
    const batch = { ...this.#batch, values: this.#table.takeUnsaved() }
    this.#batch = { entries: [], values: [] }
    this.#queued = false
    clearTimeout(this.#timer)
    this.#timer = undefined
    if (this.failure || batch.entries.length === 0) return
    try {
      await this.#lease.append(batch)
    } catch (error) {
      this.#fail(toError(error))
    }
  }

  #fail(error: Error): void {
    this.failure ??= error
    this.#onFailure(this.failure)
  }
}
