import assert from 'node:assert/strict'
import { constants } from 'node:os'
import pg from 'pg'
import { startPostgres } from '../test/support/start-postgres.js'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP']

/** A row's `around`: one server for the row, and an empty database on it for each contender. */
export async function withPostgres(work) {
  let signal
  const stop = async () => {
    await starting.then(
      (server) => server.stop(),
      () => {},
    )
    if (signal) process.exit(128 + constants.signals[signal])
  }
  const interrupt = (name) => {
    signal = name
    stop()
  }
  // Before the start, which makes the folder at once and then blocks for a while.
  for (const name of SIGNALS) process.on(name, interrupt)
  const starting = startPostgres()

  try {
    const { url } = await starting
    for (const setting of ['fsync', 'synchronous_commit']) {
      assert.deepEqual(await query(url, `SHOW ${setting}`), [{ [setting]: 'on' }])
    }
    let databases = 0
    return await work(async () => {
      const name = `contender${databases++}`
      await query(url, `CREATE DATABASE ${name}`)
      return `${url}/${name}`
    })
  } finally {
    await stop()
    for (const name of SIGNALS) process.off(name, interrupt)
  }
}

/** The size on disk of all a contender's tables after a plain VACUUM, with their indexes and TOAST. */
export async function storedBytes(url) {
  await query(url, 'VACUUM')
  const [{ bytes }] = await query(url, 'SELECT sum(pg_total_relation_size(relid)) AS bytes FROM pg_stat_user_tables')
  return Number(bytes)
}

/** LangGraph's official checkpointer, with its tables made. */
export async function checkpointerOn(url) {
  const { PostgresSaver } = await import('@langchain/langgraph-checkpoint-postgres')
  const checkpointer = PostgresSaver.fromConnString(url)
  await checkpointer.setup()
  return checkpointer
}

async function query(url, text) {
  const client = new pg.Client(url)
  // The query reports a lost connection too. Unheard, the event would end the process before it has cleaned up.
  client.on('error', () => {})
  await client.connect()
  try {
    return (await client.query(text)).rows
  } finally {
    await client.end()
  }
}
