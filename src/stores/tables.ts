import { StoreError } from '../kernel/errors.js'
import { type Database, type Dialect, sql, type Work } from './database.js'

/** Each brings the tables from one version to the next. One that has been released is never changed. */
const MIGRATIONS: ((dialect: Dialect) => Work<void>)[] = [
  function* ({ serial }) {
    // A series is a thread, or a run that has none. It is what a writer leases.
    yield* sql`CREATE TABLE plainflow_series (
      id ${serial}, thread TEXT UNIQUE,
      lease TEXT, leased_run TEXT, expires BIGINT, interrupted INTEGER NOT NULL DEFAULT 0)`
    yield* sql`CREATE TABLE plainflow_runs (
      number ${serial}, id TEXT NOT NULL UNIQUE, series BIGINT NOT NULL, step TEXT NOT NULL, thread TEXT,
      status TEXT NOT NULL, format INTEGER NOT NULL, version BIGINT NOT NULL,
      created BIGINT NOT NULL, updated BIGINT NOT NULL)`
    yield* sql`CREATE INDEX plainflow_runs_by_series ON plainflow_runs (series, status)`
    yield* sql`CREATE INDEX plainflow_runs_by_step ON plainflow_runs (step, number)`
    yield* sql`CREATE INDEX plainflow_runs_by_status ON plainflow_runs (status, number)`
    yield* sql`CREATE INDEX plainflow_runs_by_thread ON plainflow_runs (thread, number)`
    // A thread's state is in the row that changes it, so that any step is one insert.
    yield* sql`CREATE TABLE plainflow_log (
      series BIGINT NOT NULL, position BIGINT NOT NULL, run BIGINT, entries TEXT NOT NULL, shared TEXT NOT NULL,
      state TEXT, version BIGINT, PRIMARY KEY (series, position))`
  },
]

/** Creates the tables or brings them up to date. Any number of processes may do so at once. */
export async function migrate(database: Database): Promise<void> {
  // First without a lock, so that a role that may not create tables can use those that are there.
  let version = await database.run(readVersion()).catch(() => 0)
  if (version < MIGRATIONS.length) version = await database.transaction(upgrade(database.dialect))
  if (version > MIGRATIONS.length) {
    throw new StoreError(
      `${database.name} has store format ${version}, newer than ${MIGRATIONS.length}. Upgrade plainflow.`,
    )
  }
}

function* readVersion(): Work<number> {
  const [row] = yield* sql<{ version: number | null }>`SELECT max(version) AS version FROM plainflow_format`
  return row?.version ?? 0
}

function* upgrade(dialect: Dialect): Work<number> {
  yield* sql`${dialect.lockSchema}`
  yield* sql`CREATE TABLE IF NOT EXISTS plainflow_format (version INTEGER PRIMARY KEY)`
  let version = yield* readVersion()
  for (const migration of MIGRATIONS.slice(version)) {
    yield* migration(dialect)
    yield* sql`INSERT INTO plainflow_format VALUES (${++version})`
  }
  return version
}
