import { ConflictError } from './errors.js'
import type { Batch, Lease, Store } from './store.js'

/** What the runs of a thread share. A run outside any thread has one to itself. */
interface Series {
  values: string[]
  state?: string | undefined
  latest?: StoredRun
  writer?: StoredRun | undefined
}

interface StoredRun {
  id: string
  thread: string | undefined
  format: number
  status: NonNullable<Batch['status']>
  entries: string[]
  series: Series
}

/** A store that lasts as long as the process. It keeps every run until `close()`. */
export function memoryStore(): Store {
  const runs = new Map<string, StoredRun>()
  const threads = new Map<string | undefined, Series>()

  return {
    async create({ id, thread, format }) {
      if (runs.has(id)) throw new ConflictError(`A run with the id "${id}" exists. Resume it, or use another id.`)
      const series = threads.get(thread) ?? { values: [] }
      if (series.latest?.status === 'paused') {
        throw new ConflictError(`Thread "${thread}" is paused in run "${series.latest.id}". Answer or cancel that run.`)
      }
      const run: StoredRun = { id, thread, format, status: 'running', entries: [], series }
      const taken = lease(run)
      runs.set(id, run)
      series.latest = run
      if (thread !== undefined) threads.set(thread, series)
      return taken
    },

    async claim(id) {
      const run = runs.get(id)
      if (run && run !== run.series.latest && run.status !== 'done' && run.status !== 'cancelled') {
        throw new ConflictError(
          `Run "${id}" cannot go on: thread "${run.thread}" has had a later run. Start a new run.`,
        )
      }
      return run && lease(run)
    },

    async close() {
      runs.clear()
      threads.clear()
    },
  }
}

function lease(run: StoredRun): Lease {
  const { series, thread } = run
  if (series.writer) {
    const where = thread === undefined ? '' : ` on thread "${thread}"`
    throw new ConflictError(`Run "${series.writer.id}" is in progress${where}. Wait for it to end.`)
  }
  series.writer = run
  let held = true
  return {
    format: run.format,
    thread,
    entries: [...run.entries],
    values: [...series.values],
    threadState: series.state,
    async append(batch) {
      if (!held)
        throw new ConflictError(`This writer no longer holds run "${run.id}". Resume the run to take it again.`)
      for (const value of batch.values) series.values.push(value)
      for (const entry of batch.entries) run.entries.push(entry)
      run.status = batch.status ?? run.status
      series.state = batch.threadState ?? series.state
    },
    async release() {
      if (held) series.writer = undefined
      held = false
    },
  }
}
