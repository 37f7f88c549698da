import { randomUUID } from 'node:crypto'
import { timed } from '../harness.js'
import { checkpointerOn, withPostgres } from '../postgres.js'
import { nearFloor } from '../targets.js'

const LENGTH = 100
const names = Array.from({ length: LENGTH }, (_, at) => `step${at}`)
const increment = async ({ count }) => ({ count: count + 1 })

async function langGraph(url, options) {
  const { Annotation, START, StateGraph } = await import('@langchain/langgraph')
  const chain = new StateGraph(Annotation.Root({ count: Annotation() }))
    .addSequence(names.map((name) => [name, increment]))
    .addEdge(START, names[0])
    .compile({ checkpointer: await checkpointerOn(url) })
  return () =>
    chain.invoke({ count: 0 }, { ...options, recursionLimit: LENGTH + 1, configurable: { thread_id: randomUUID() } })
}

async function inserts(url, name) {
  const { default: pg } = await import('pg')
  const client = new pg.Client(url)
  await client.connect()
  await client.query('CREATE TABLE steps (id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY, state TEXT NOT NULL)')
  return async () => {
    let state = { count: 0 }
    for (const _ of names) {
      state = await increment(state)
      await client.query({ name, text: 'INSERT INTO steps (state) VALUES ($1)', values: [JSON.stringify(state)] })
    }
    return state
  }
}

// Each run has a new thread, and the cost of starting and ending it is spread over its steps.
export default {
  title: 'One durable step on Postgres',
  unit: 'ms',
  around: withPostgres,
  measure: timed({ per: LENGTH }),
  expected: { count: LENGTH },
  targets: { 'Plainflow graph, on a thread': nearFloor(2), 'Plainflow pipe, no thread': nearFloor(2) },
  contenders: {
    async 'Plainflow graph, on a thread'(url) {
      const { END, graph } = await import('plainflow')
      const { postgresStore } = await import('plainflow/postgres')
      const store = postgresStore(url)
      const chain = graph({
        state: { count: 0 },
        nodes: Object.fromEntries(names.map((name) => [name, increment])),
        start: names[0],
        edges: Object.fromEntries(names.map((name, at) => [name, names[at + 1] ?? END])),
        maxSteps: LENGTH,
      })
      return () => chain.run({ count: 0 }, { store, thread: randomUUID() })
    },

    async 'Plainflow pipe, no thread'(url) {
      const { pipe, step } = await import('plainflow')
      const { postgresStore } = await import('plainflow/postgres')
      const store = postgresStore(url)
      const chain = pipe({ steps: names.map((name) => step({ name, run: increment })) })
      return () => chain.run({ count: 0 }, { store })
    },

    // Commits each step before the next begins, as Plainflow does.
    'LangGraph, sync': (url) => langGraph(url, { durability: 'sync' }),

    // Writes while the next steps run, so a crash can lose steps that had ended.
    'LangGraph, async (default)': (url) => langGraph(url, {}),

    Floor: (url) => inserts(url, undefined),

    // Plainflow prepares its insert, so this shows how much of its ratio is owed to that.
    'Floor, prepared': (url) => inserts(url, 'step'),
  },
}
