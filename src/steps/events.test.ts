import { append, events, memoryStore, StepLimitError } from 'plainflow'
import { scripted } from 'plainflow/testing'
import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { collect, crashedAfter, forever, sleep, watchedStore } from '../../test/support/runs.js'

const any = z.any()
const send = (type, data?) => ({ send: { type, data } })

function counter(measure = (word) => sleep(word.length).then(() => word.length)) {
  return events({
    name: 'counter',
    events: { start: z.string(), word: z.string(), size: z.number(), done: any },
    shared: { expected: 0, seen: [] },
    merge: { seen: append },
    handlers: {
      cut: {
        on: 'start',
        sends: ['word'],
        run: ({ event }) => {
          const words = event.data.split(' ')
          return { send: words.map((data) => ({ type: 'word', data })), update: { expected: words.length } }
        },
      },
      measure: {
        on: 'word',
        sends: ['size'],
        run: async ({ event: { data } }, ctx) => ({
          ...send('size', await ctx.once('measure', () => measure(data))),
          update: { seen: [data] },
        }),
      },
      sum: {
        on: 'size',
        sends: ['done'],
        collect: (sizes, { expected }) => sizes.length === expected,
        run: ({ events, shared }) =>
          send('done', { total: events.reduce((sum, { data }) => sum + data, 0), seen: shared.seen.toSorted() }),
      },
    },
  })
}

describe('events', () => {
  it('fans out, collects, and loses no update to what is shared', async () => {
    const { output, trace } = await counter().start('three a of').result
    expect(output).toEqual({ total: 8, seen: ['a', 'of', 'three'] })
    expect(trace.children.map(({ name }) => name)).toEqual(['cut', 'measure', 'measure', 'measure', 'sum'])
  })

  it.each([
    [undefined, ['a1', 'a2', 'b3', 'b4']],
    [2, ['a1 a2', 'b3 b4']],
    ['each', ['b3 a1', 'b4 a2']],
  ])('fires a handler of two kinds that collects %s', async (how, expected) => {
    const fired = []
    const workflow = events({
      concurrency: 1,
      events: { start: any, a: any, b: any, last: any, done: any },
      handlers: {
        first: {
          on: 'start',
          run: () => ({ send: ['a', 'a', 'b', 'b', 'last'].map((type, at) => ({ type, data: at + 1 })) }),
        },
        both: {
          on: ['b', 'a'],
          collect: how,
          run: ({ events }) => void fired.push(events.map(({ type, data }) => type + data).join(' ')),
        },
        end: { on: 'last', run: () => send('done') },
      },
    })
    await workflow.run()
    expect(fired).toEqual(expected)
  })

  it('ends at the first `done`, cancels the rest, and streams the handler that sends it', async () => {
    const model = scripted(['The answer'])
    const racing = events({
      events: { start: any, done: z.string() },
      handlers: {
        slow: { on: 'start', run: forever },
        quick: {
          on: 'start',
          sends: ['done'],
          run: async (_, ctx) => send('done', (await ctx.generate(model, 'Hi')).text),
        },
      },
    })
    const run = racing.start()
    expect(await collect(run.text())).toEqual(['The ', 'answer'])
    expect((await run.result).trace.children.map(({ status }) => status)).toEqual(['cancelled', 'done'])
  })

  it('pauses in a handler and goes on', async () => {
    const asking = events({
      events: { start: any, done: any },
      handlers: { ask: { on: 'start', run: async (_, ctx) => send('done', await ctx.ask('Go?')) } },
    })
    const store = memoryStore()
    const { questions } = await asking.start(0, { store, id: 'r' }).result
    expect((await asking.resume('r', { store, answers: { [questions[0].id]: 'go' } }).result).output).toBe('go')
  })

  it('resumes from any prefix with other timings, and repeats no handler that had ended', async () => {
    const { store, batches } = watchedStore()
    const expected = await counter().run('three a four of', { store, id: 'r' })
    const entries = batches.flatMap((batch) => batch.entries).map((line) => JSON.parse(line))
    for (let count = 1; count <= entries.length; count++) {
      const measure = vi.fn((word) => sleep(6 - word.length).then(() => word.length))
      const { output, trace } = await counter(measure).resume('r', { store: await crashedAfter(count, batches, 'r') })
        .result
      expect(output).toEqual(expected)
      expect(trace.children).toHaveLength(6)
      expect(measure).toHaveBeenCalledTimes(
        4 - entries.slice(0, count).filter(({ type, kind }) => type === 'end' && kind === 'once').length,
      )
    }
  })

  it('replays a handler that had run in the slot of one that waited, before any answer changes what is shared', async () => {
    const write = vi.fn(() => 'written')
    const workflow = events({
      concurrency: 1,
      events: { start: any, review: any, work: any, write: any, part: any, done: any },
      shared: { approved: false },
      handlers: {
        first: { on: 'start', run: () => ({ send: [{ type: 'review' }, { type: 'work' }] }) },
        review: {
          on: 'review',
          run: async (_, ctx) => ({ ...send('part'), update: { approved: await ctx.ask('Go?') } }),
        },
        work: { on: 'work', run: () => send('write') },
        write: { on: 'write', run: async (_, ctx) => send('part', await ctx.once('write', write)) },
        last: { on: 'part', collect: 2, run: ({ shared }) => send('done', shared) },
      },
    })
    const store = memoryStore()
    const { questions } = await workflow.start(0, { store, id: 'r' }).result
    expect((await workflow.resume('r', { store, answers: { [questions[0].id]: true } }).result).output).toEqual({
      approved: true,
    })
    expect(write).toHaveBeenCalledOnce()
  })

  it('stops a loop at its limit', async () => {
    const loop = events({
      maxSteps: 5,
      events: { start: any, ping: any, done: any },
      handlers: { again: { on: ['start', 'ping'], run: () => send('ping') } },
    })
    const { error } = await loop.start().result
    expect(error).toBeInstanceOf(StepLimitError)
    expect(error.message).toContain('has fired 5 handlers and not ended, lately again → again')
  })

  it.each([
    [{ run() {} }, 'no handler sent "done"'],
    [{ collect: 2, run() {} }, '"a" has collected 1 and waits for more'],
    [{ collect: () => JSON.parse('{'), run() {} }, 'JSON'],
    [{ run: () => send('done', 'text') }, 'The event "done" from "a" is invalid'],
    [{ run: () => send('dnoe') }, '"a" cannot send the event "dnoe". Use done.'],
    [{ run: () => ({ type: 'done', data: 1 }) }, 'What "a" returns has no option `type`. It takes send, update.'],
    [{ run: () => ({ update: { count: 1 } }) }, 'has "count", which is not in the state'],
    [{ on: 'strat', run() {} }, '"a" cannot take the event "strat"'],
    [{ on: [], run() {} }, 'No handler takes the event "start"'],
  ])('says what is wrong with a handler (%#)', async (handler, message) => {
    const make = () =>
      events({ events: { start: any, done: z.number() }, handlers: { a: { on: 'start', ...handler } } })
    await expect(async () => make().run()).rejects.toThrow(message)
  })

  it('draws itself', () => {
    expect(counter().draw()).toContain(
      'n3(["start event"])\n  n3 --> n0\n  n4(["word event"])\n  n0 --> n4\n  n4 --> n1',
    )
  })
})
