import { once } from 'node:events'
import pg from 'pg'
import { append, cancelRun, graph, readRun, StoreError, step } from 'plainflow'
import { postgresStore } from 'plainflow/postgres'
import { describe, expect, it, onTestFinished } from 'vitest'
import { execute } from '../../test/support/command.js'
import { emptyDatabase, openStore, query } from '../../test/support/databases.js'
import { sleep, spans } from '../../test/support/runs.js'
import { openDatabase } from './sqlite-driver.js'

/**
 * A process that opens the store, says "ready", and runs `body` on SIGUSR2. Its step prints "effect", and then holds
 * the run until it is sent SIGHUP.
 */
function writer(address, body, options = {}) {
  const script = `
    import { once } from 'node:events'
    import { step } from 'plainflow'
    import { postgresStore } from 'plainflow/postgres'
    import { sqliteStore } from 'plainflow/sqlite'
    const address = ${JSON.stringify(address)}
    const store = (address.startsWith('postgres:') ? postgresStore : sqliteStore)(address, ${JSON.stringify(options)})
    const [go, letGo] = [once(process, 'SIGUSR2'), once(process, 'SIGHUP')]
    const pay = step({ name: 'pay', async run(asks, ctx) {
      if (asks) await ctx.ask('Go?')
      return ctx.once('pay', () => console.log('effect') ?? letGo.then(() => 'child'))
    } })
    setTimeout(() => process.exit(9), 50_000)
    console.log('ready')
    await go
    const { status, error } = await ${body}
    console.log(error ? error.name + ': ' + error.message : status)
    await store.close()
    process.exit()`
  const running = execute(process.execPath, ['--input-type=module', '-e', script])
  onTestFinished(() => running.child.kill('SIGKILL'))
  const printed = () => once(running.child.stdout, 'data')
  return { running, printed, ready: printed(), signal: (name) => running.child.kill(name) }
}

async function together(writers) {
  await Promise.all(writers.map(({ ready }) => ready))
  for (const { signal } of writers) signal('SIGUSR2')
  return writers.map(({ running }) => running.then(({ stdout, stderr }) => stdout.replace('ready\n', '') + stderr))
}

const pay = step({
  name: 'pay',
  run: async (asks, ctx) => (asks && (await ctx.ask('Go?'))) || ctx.once('pay', () => 'parent'),
})

describe.skipIf(process.platform === 'win32').each(['sqlite', 'postgres'])('several processes on %s', (kind) => {
  it('can all be the first to open it', async () => {
    const address = await emptyDatabase(kind)
    const writers = [1, 2, 3, 4].map(() => writer(address, 'step({ run() {} }).start(0, { store }).result'))
    expect(await Promise.all(await together(writers))).toEqual(Array(4).fill('done\n'))
    expect((await openStore(address).list()).runs).toHaveLength(4)
  })

  it.each(['resume one run', 'write to one thread'])('that %s give one winner and one conflict', async (race) => {
    const address = await emptyDatabase(kind)
    const { questions } = await pay.start(true, { store: openStore(address), id: 'r' }).result
    const body =
      race === 'resume one run'
        ? `pay.resume('r', { store, answers: { '${questions[0].id}': true } })`
        : "pay.start(false, { store, thread: 't' })"
    const writers = [1, 2].map(() => writer(address, `${body}.result`, { lease: 8000 }))
    const outputs = await together(writers)
    expect(await Promise.race(outputs)).toMatch(/^ConflictError: Run ".*" is in progress/)
    for (const { signal } of writers) signal('SIGHUP')
    expect((await Promise.all(outputs)).sort()[1]).toBe('effect\ndone\n')
  })

  it('take the run of one that has frozen, which can write nothing when it wakes', async () => {
    const address = await emptyDatabase(kind)
    const frozen = writer(address, "pay.start(false, { store, id: 'r' }).result", { lease: 100 })
    const [output] = await together([frozen])
    await frozen.printed()
    const store = openStore(address)
    // A process that froze in the middle of a write to SQLite would keep the file locked.
    const lock = kind === 'sqlite' && (await openDatabase(address))
    lock?.exec?.('BEGIN IMMEDIATE')
    frozen.signal('SIGSTOP')
    await sleep(200)
    lock?.exec?.('ROLLBACK')
    lock?.close?.()
    expect((await pay.resume('r', { store }).result).output).toBe('parent')
    frozen.signal('SIGHUP')
    frozen.signal('SIGCONT')
    expect(await output).toContain('ConflictError: Another writer has taken run "r"')
    expect(await readRun(store, 'r')).toMatchObject({ status: 'done', output: 'parent' })
  })
})

describe.each(['sqlite', 'postgres'])('a store on %s, opened again', (kind) => {
  it('gives values back as they went in', async () => {
    const address = await emptyDatabase(kind)
    const value = {
      at: new Date(5),
      map: new Map([[1n, new Set([undefined])]]),
      bytes: new Uint8Array([0]),
      text: '\0 \ud800 \u2028',
    }
    await step({ run: (given) => given }).run(value, { store: openStore(address), id: 'r' })
    expect((await readRun(openStore(address), 'r')).output).toStrictEqual(value)
  })

  it('cancels a run that paused in a grandchild, down to its question', async () => {
    const address = await emptyDatabase(kind)
    const above = (child) => step({ run: (_, ctx) => ctx.run(child, true) })
    await above(above(pay)).start(0, { store: openStore(address), id: 'r' }).result
    await cancelRun(openStore(address), 'r')
    expect(spans((await readRun(openStore(address), 'r')).trace).map(({ status }) => status)).toEqual(
      Array(4).fill('cancelled'),
    )
  })

  it('keeps the last 5 of 500 turns, and the thread goes on', async () => {
    const address = await emptyDatabase(kind)
    const chat = graph({
      state: { said: [] },
      merge: { said: append },
      nodes: { reply: () => ({ said: ['ok'] }) },
      start: 'reply',
    })
    const first = { store: openStore(address), thread: 't' }
    for (let turn = 0; turn < 500; turn++) await chat.run({ said: [`turn ${turn}`] }, first)
    const size = async () => JSON.stringify(await first.store.read({ thread: 't' })).length
    const before = await size()
    expect(await first.store.prune({ keep: 5 })).toBe(495)
    expect(await size()).toBeLessThan(before / 20)

    const again = { store: openStore(address), thread: 't' }
    expect(await chat.history(again)).toHaveLength(10)
    const { said } = await chat.run({ said: ['more'] }, again)
    expect([said.length, said[0], said.at(-2)]).toEqual([1002, 'turn 0', 'more'])
  }, 180_000)

  it("is not fooled by a dead writer's last renewal", async () => {
    const address = await emptyDatabase(kind)
    const store = openStore(address)
    await pay.start(true, { store, id: 'r' }).result
    const change = async (text) =>
      kind === 'postgres' ? query(address, text) : (await openDatabase(address)).exec(text)
    await change(`UPDATE plainflow_series SET lease = 'dead', leased_run = 'r', expires = ${Date.now() + 1000}`)
    const resumed = pay.resume('r', { store }).result
    await sleep(200).then(() => change('UPDATE plainflow_series SET expires = expires + 100'))
    expect((await resumed).status).toBe('paused')
  })

  it('refuses tables of a newer format by name', async () => {
    const address = await emptyDatabase(kind)
    await openStore(address).list()
    const upgrade = 'INSERT INTO plainflow_format VALUES (2)'
    if (kind === 'postgres') await query(address, upgrade)
    else (await openDatabase(address)).exec(upgrade)
    const { error } = await pay.start(false, { store: openStore(address) }).result
    expect(error).toBeInstanceOf(StoreError)
    expect(error.message).toContain('has store format 2, newer than 1. Upgrade plainflow.')
  })

  it('runs 200 runs at once, and says so once it is closed', async () => {
    const store = openStore(await emptyDatabase(kind), { lease: 100 })
    const slow = step({ run: (n, ctx) => ctx.once('wait', () => sleep(150).then(() => n)) })
    const numbers = [...Array(200).keys()]
    expect(await Promise.all(numbers.map((n) => slow.run(n, { store, thread: `t${n}` })))).toEqual(numbers)
    await store.close()
    await expect(store.list()).rejects.toThrow('has been closed')
  })
})

it("works on the user's own pool, whatever its isolation level, and leaves it open", async () => {
  const pool = new pg.Pool({ connectionString: await emptyDatabase('postgres'), max: 1 })
  onTestFinished(() => pool.end())
  await pool.query("SET default_transaction_isolation = 'serializable'")
  const store = postgresStore(pool)
  expect(await pay.run(false, { store, thread: 't' })).toBe('parent')
  await store.close()
  expect((await pool.query('SELECT status FROM plainflow_runs')).rows).toEqual([{ status: 'done' }])
})
