import fc from 'fast-check'
import { append, END, events, flow, graph, llm, map, readRun, step } from 'plainflow'
import { scripted } from 'plainflow/testing'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { crashedAfter, spans, watchedStore } from '../../test/support/runs.js'

/** Each kind of step that a random flow may have. `effect` notes its label, takes a random time, and gives the label. */
function kinds(effect) {
  const model = scripted(({ text }) => effect(`model ${text}`))
  const keyed = (ctx, name = 'x') => ctx.once(name, ({ key }) => effect(`once ${key}`))
  const asks = async (_, ctx) => [await keyed(ctx), await ctx.ask(ctx.key), await keyed(ctx)]
  const any = z.any()
  const workflow = events({
    concurrency: 1,
    events: { start: any, slow: any, quick: any, part: any, done: any },
    shared: { seen: [] },
    merge: { seen: append },
    handlers: {
      first: { on: 'start', run: () => ({ send: [{ type: 'slow' }, { type: 'quick' }, { type: 'quick' }] }) },
      slow: { on: 'slow', run: async (_, ctx) => ({ send: { type: 'part' }, update: { seen: await asks(_, ctx) } }) },
      quick: { on: 'quick', run: async (_, ctx) => ({ send: { type: 'part' }, update: { seen: [await keyed(ctx)] } }) },
      last: { on: 'part', collect: 3, run: ({ shared }) => ({ send: { type: 'done', data: shared.seen.toSorted() } }) },
    },
  })
  const looping = graph({
    state: { log: [] },
    merge: { log: append },
    nodes: { turn: async (_, ctx) => ({ log: await asks(_, ctx) }) },
    start: 'turn',
    edges: { turn: ({ log }) => (log.length < 6 ? 'turn' : END) },
  })
  const runs = {
    asks,
    loop: async (_, ctx) => [await keyed(ctx), await keyed(ctx)],
    caught: (_, ctx) =>
      ctx
        .once('fails', ({ key }) => effect(`fails ${key}`).then((label) => Promise.reject(new TypeError(label))))
        .catch(String),
    map: (_, ctx) => ctx.run(map({ step: step({ input: z.number(), run: asks }), concurrency: 1 }), [1, 1]),
    graph: (_, ctx) => ctx.run(looping),
    events: (_, ctx) => ctx.run(workflow),
    // It fails once in each process, so a retry may fall before a crash, after it, or both.
    async retried(_, ctx) {
      const kept = await asks(_, ctx)
      if (ctx.context.size < ctx.context.add(ctx.key).size) throw new Error('blip')
      return kept
    },
  }
  return (kind, name, needs) =>
    kind === 'llm'
      ? llm({ model, prompt: `${name} ${needs.map((need) => `{${need}}`).join(' ')}` })
      : step({ needs, retry: { times: 2, delay: 0 }, run: runs[kind] })
}

/** Answers one question at a time until the run ends. What is stored must always list the questions that it gave. */
async function toTheEnd(made, run, options) {
  let result = await run.result
  while (result.questions) {
    expect((await readRun(options.store, 'r')).questions).toEqual(result.questions)
    const { id, question } = result.questions.at(-1)
    result = await made.resume('r', { ...options, answers: { [id]: `answer ${question}` } }).result
  }
  return result
}

it('resumes a random flow from any prefix with the same output, and repeats no committed call', async () => {
  const kind = fc.constantFrom('llm', 'llm', 'loop', 'caught', 'asks', 'retried', 'map', 'graph', 'events')
  const nodes = fc.array(fc.record({ kind, picks: fc.array(fc.nat(), { maxLength: 2 }) }), {
    minLength: 1,
    maxLength: 4,
  })
  const property = fc.asyncProperty(
    nodes,
    fc.constantFrom(1, 2, 9),
    fc.infiniteStream(fc.nat(3)),
    async (nodes, concurrency, delays) => {
      let made = []
      const make = kinds(async (label) => {
        made.push(label)
        for (let turns = delays.next().value; turns > 0; turns--) await new Promise(setImmediate)
        return label
      })
      const needsOf = (picks, at) => (at === 0 ? [] : [...new Set(picks.map((pick) => `s${pick % at}`))])
      const steps = Object.fromEntries(
        nodes.map(({ kind, picks }, at) => [`s${at}`, make(kind, `s${at}`, needsOf(picks, at))]),
      )
      const random = flow({ steps, concurrency })

      const { store, batches } = watchedStore()
      const first = { store, context: new Set() }
      const whole = await toTheEnd(random, random.start({}, { ...first, id: 'r' }), first)
      const all = made.toSorted()
      const length = batches.flatMap(({ entries }) => entries).length
      expect(whole.status).toBe('done')

      for (let count = 1; count <= length; count++) {
        const options = { store: await crashedAfter(count, batches, 'r'), context: new Set() }
        const committed = spans((await readRun(options.store, 'r')).trace)
          .filter(({ kind, status }) => /model|once/.test(kind) && /done|failed/.test(status))
          .map(({ output, error }) => error?.message ?? output.text ?? output)
        made = []
        const { output, error } = await toTheEnd(random, random.resume('r', options), options)
        expect(error ?? output).toEqual(whole.output)
        expect([...made, ...committed].sort()).toEqual(all)
        expect(
          spans((await readRun(options.store, 'r')).trace).filter(({ status }) => /running|paused/.test(status)),
        ).toEqual([])
      }
    },
  )
  await fc.assert(property, { seed: 2, numRuns: 25 })
})
