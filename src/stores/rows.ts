// Reading the tables. Postgres gives its big integers as strings, so each goes through `Number`.
import type { RunInfo, RunOrThread, RunPage, Stored } from '../kernel/store.js'
import type { CheckedFilter } from '../kernel/store-rules.js'
import { type Dialect, type Fragment, fragment, joined, sql, type Work } from './database.js'

export interface SeriesRow {
  id: number
  thread: string | null
  lease: string | null
  leased_run: string | null
  expires: number | null
  /** 1 if it has a lease that has not run out. */
  held: number
}

export interface RunRow extends Omit<RunInfo, 'thread' | 'live'> {
  number: number
  series: number
  /** The version of its thread's state when it began. */
  version: number
  thread: string | null
  live: number
}

/** Postgres cannot hold NUL in text. A step's exact name is in its journal. */
export function storable<Text extends string | undefined>(text: Text): Text {
  return text?.replace(/[\0\p{Cs}]/gu, '\ufffd') as Text
}

/** JSON has no raw line breaks, so a list of lines can be one text. */
export function toText(lines: readonly string[]): string {
  return lines.length === 0 ? '' : `${lines.join('\n')}\n`
}

function toLines(texts: string[]): string[] {
  return texts.join('').split('\n').slice(0, -1)
}

export function seriesOf({ run, thread }: RunOrThread): Fragment {
  return run === undefined
    ? fragment`thread = ${storable(thread)}`
    : fragment`id = (SELECT series FROM plainflow_runs WHERE id = ${storable(run)})`
}

export function* findSeries({ now }: Dialect, where: Fragment, lock = fragment``): Work<SeriesRow | undefined> {
  const [series] = yield* sql<SeriesRow>`
    SELECT *, CASE WHEN expires > ${now} THEN 1 ELSE 0 END AS held FROM plainflow_series WHERE ${where} ${lock}`
  return series
}

function findRuns({ now }: Dialect, where: Fragment): Work<RunRow[]> {
  return sql<RunRow>`
    SELECT r.*, CASE WHEN s.leased_run = r.id AND s.expires > ${now} THEN 1 ELSE 0 END AS live
    FROM plainflow_runs r JOIN plainflow_series s ON s.id = r.series WHERE ${where}`
}

function infoOf({ id, step, thread, status, live, created, updated, format }: RunRow): RunInfo {
  return {
    id,
    step,
    thread: thread ?? undefined,
    status,
    live: live === 1,
    created: Number(created),
    updated: Number(updated),
    format,
  }
}

export function* listRuns(
  dialect: Dialect,
  { step, status, thread, since, until, below, limit }: CheckedFilter,
): Work<RunPage> {
  const tests = [
    fragment`1 = 1`,
    step !== undefined && fragment`r.step = ${storable(step)}`,
    status !== undefined && fragment`r.status = ${status}`,
    thread !== undefined && fragment`r.thread = ${storable(thread)}`,
    since !== undefined && fragment`r.created >= ${since}`,
    until !== undefined && fragment`r.created < ${until}`,
    below !== undefined && fragment`r.number < ${below}`,
  ].filter((test) => test !== false)
  const rows = yield* findRuns(dialect, fragment`${joined(tests, ' AND ')} ORDER BY r.number DESC LIMIT ${limit + 1}`)
  return {
    runs: rows.slice(0, limit).map(infoOf),
    next: rows.length > limit ? `${rows[limit - 1]?.number}` : undefined,
  }
}

export interface Contents {
  stored: Stored
  rows: RunRow[]
  /** The position for the next row of the log. */
  next: number
  /** How often the thread's state has changed, and the number of the run that changed it last. */
  version: number
  savedBy: number | undefined
}

interface LogRow {
  position: number
  run: number
  entries: string
  shared: string
  state: string | null
  version: number | null
}

export function versionOf({ id }: SeriesRow): Fragment {
  return fragment`(SELECT coalesce(max(version), 0) FROM plainflow_log WHERE series = ${id})`
}

/** The journals of one run of a series, or of all. */
export function* readSeries(dialect: Dialect, series: SeriesRow, id: string | undefined): Work<Contents> {
  const which = id === undefined ? fragment`r.series = ${series.id} ORDER BY r.number` : fragment`r.id = ${id}`
  const rows = yield* findRuns(dialect, which)
  const isWanted = id === undefined ? fragment`1 = 1` : fragment`run = ${rows[0]?.number}`
  // In one query, so that entries, values and state agree whatever is written meanwhile.
  const log = yield* sql<LogRow>`
    SELECT position, run, shared, version, CASE WHEN ${isWanted} THEN entries ELSE '' END AS entries,
      CASE WHEN version = ${versionOf(series)} THEN state END AS state
    FROM plainflow_log WHERE series = ${series.id} ORDER BY position`

  const texts = new Map(rows.map(({ number }) => [number, [] as string[]]))
  for (const { run, entries } of log) texts.get(run)?.push(entries)
  const runs = rows.map((row) => ({ ...infoOf(row), entries: toLines(texts.get(row.number) as string[]) }))
  const saved = log.findLast(({ state }) => state !== null)
  return {
    stored: { runs, values: toLines(log.map(({ shared }) => shared)), threadState: saved?.state ?? undefined },
    rows,
    next: Number(log.at(-1)?.position ?? 0) + 1,
    version: Number(saved?.version ?? 0),
    savedBy: saved?.run,
  }
}
