import type { Lease, RunInfo, RunOrThread, Store, Stored } from './store.js'
import { canGoOn, checkFilter, checkPrune, checkWhich, conflicts, dropUnusedValues } from './store-rules.js'

/** What the runs of a thread share. A run outside any thread has one to itself. */
interface Series {
  runs: Set<StoredRun>
  values: string[]
  state?: string | undefined
  latest?: StoredRun
  writer?: { run: StoredRun; lease: Lease } | undefined
}

interface StoredRun {
  info: Omit<RunInfo, 'live'>
  number: number
  entries: string[]
  series: Series
}

/** A store that lasts as long as the process. */
export function memoryStore(): Store {
  const runs = new Map<string, StoredRun>()
  const threads = new Map<string | undefined, Series>()
  let count = 0

  function find(which: RunOrThread): { series: Series | undefined; found: StoredRun[] } {
    checkWhich(which)
    const run = runs.get(which.run as string)
    const series = run?.series ?? threads.get(which.thread)
    return { series, found: run ? [run] : [...(series?.runs ?? [])] }
  }

  function remove(doomed: StoredRun[]): number {
    for (const run of doomed) {
      runs.delete(run.info.id)
      run.series.runs.delete(run)
    }
    for (const series of new Set(doomed.map((run) => run.series))) {
      series.values = dropUnusedValues(series.values, [
        ...[...series.runs].flatMap((run) => run.entries),
        series.state ?? '',
      ])
    }
    return doomed.length
  }

  return {
    async create({ id, step, thread, format }, first) {
      if (runs.has(id)) throw conflicts.exists(id)
      const series = threads.get(thread) ?? { runs: new Set(), values: [] }
      checkIsFree(series)
      const { latest } = series
      if (latest?.info.status === 'paused' && series.runs.has(latest)) throw conflicts.paused(latest.info.id, thread)
      const batch = first(contents(series, []))
      if (latest?.info.status === 'running') latest.info.status = 'failed'

      const created = Date.now()
      const info = { id, step, thread, format, status: 'running', created, updated: created } as const
      series.latest = { info, number: ++count, entries: [], series }
      series.runs.add(series.latest)
      runs.set(id, series.latest)
      if (thread !== undefined) threads.set(thread, series)
      const lease = take(series.latest)
      await lease.append(batch)
      return lease
    },

    async claim(id) {
      const run = runs.get(id)
      if (!run) return undefined
      checkIsFree(run.series)
      if (run !== run.series.latest && canGoOn(run.info.status)) throw conflicts.overtaken(id, run.info.thread)
      return take(run)
    },

    async read(which) {
      const { series, found } = find(which)
      return contents(series, found)
    },

    async interrupt(id) {
      const writer = runs.get(id)?.series.writer
      if (writer?.run.info.id === id) writer.lease.onInterrupt?.()
    },

    async list(filter) {
      const { limit, below = Infinity, since = -Infinity, until = Infinity, ...equal } = checkFilter(filter)
      const fits = ({ info, number }: StoredRun): boolean =>
        number < below &&
        info.created >= since &&
        info.created < until &&
        Object.entries(equal).every(([key, wanted]) => wanted === undefined || info[key as 'step'] === wanted)
      const found = [...runs.values()].filter(fits).reverse()
      return {
        runs: found.slice(0, limit).map(infoOf),
        next: found.length > limit ? `${found[limit - 1]?.number}` : undefined,
      }
    },

    async delete(which) {
      const { series, found } = find(which)
      if (series) checkIsFree(series)
      threads.delete(which.thread)
      return remove(found)
    },

    async prune(options) {
      const { before, keep } = checkPrune(options)
      const seen = new Map<string | undefined, number>()
      const isOld = ({ info: { thread, status, updated }, series }: StoredRun): boolean => {
        const rank = (seen.get(thread) ?? 0) + 1
        seen.set(thread, rank)
        return rank > keep && updated < before && status !== 'running' && status !== 'paused' && !series.writer
      }
      return remove([...runs.values()].reverse().filter(isOld))
    },

    async close() {
      runs.clear()
      threads.clear()
    },
  }
}

function checkIsFree({ writer }: Series): void {
  if (writer) throw conflicts.busy(writer.run.info.id, writer.run.info.thread)
}

function infoOf(run: StoredRun): RunInfo {
  return { ...run.info, live: run.series.writer?.run === run }
}

function contents(series: Series | undefined, runs: StoredRun[]): Stored {
  const copies = runs.map((run) => ({ ...infoOf(run), entries: [...run.entries] }))
  return { runs: copies, values: [...(series?.values ?? [])], threadState: series?.state }
}

function take(run: StoredRun): Lease {
  const { series, info } = run
  const lease: Lease = {
    stored: contents(series, [run]),
    async append({ entries, values, status, threadState }) {
      if (series.writer?.lease !== lease) throw conflicts.lost(info.id)
      for (const value of values) series.values.push(value)
      for (const entry of entries) run.entries.push(entry)
      if (status) Object.assign(info, { status, updated: Date.now() })
      series.state = threadState ?? series.state
    },
    async release() {
      if (series.writer?.lease === lease) series.writer = undefined
    },
  }
  series.writer = { run, lease }
  return lease
}
