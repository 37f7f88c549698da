import { append, type Context, END, events, flow, graph, llm, type Message, memoryStore, step } from 'plainflow'
import { scripted } from 'plainflow/testing'
import { z } from 'zod'
import { same } from './same.js'

const model = scripted([])
const someStep = step({ run: ({ tries }: { tries: number }) => ({ tries }) })

const chat = graph({
  name: 'chat',
  state: { messages: [] as Message[], tries: 0 },
  merge: { messages: append },
  nodes: { answer: async (state, _ctx) => ({ tries: state.tries + 1 }), review: someStep },
  start: 'answer',
  edges: { answer: 'review', review: (state) => (state.tries < 3 ? 'answer' : END) },
  maxSteps: 100,
})
const options = { store: memoryStore(), thread: 't' }
same<{ messages: Message[]; tries: number }>()(await chat.run({ messages: [] }, options))
same<'answer' | 'review' | undefined>()((await chat.history(options))[0]?.node)
await chat.run()
// @ts-expect-error not a field
chat.run({ mesages: [] })
// @ts-expect-error not a node
chat.edit({}, { ...options, next: 'answr' })

const state = { draft: '', topic: '', tries: 0 }
const nodes = { a: () => ({ tries: 1 }) }
// @ts-expect-error not a node
graph({ state, nodes, start: 'b' })
// @ts-expect-error not a node
graph({ state, nodes, start: 'a', edges: { a: 'b' } })
// @ts-expect-error not a node
graph({ state, nodes, start: 'a', edges: { b: 'a' } })
// @ts-expect-error not a node
graph({ state, nodes, start: 'a', edges: { a: ({ tries }) => (tries ? 'b' : END) } })
// @ts-expect-error the update has the wrong type
graph({ state, nodes: { a: () => ({ tries: 'one' }) }, start: 'a' })
// @ts-expect-error the step needs a field that the state lacks
graph({ state, nodes: { draft: llm({ model, prompt: '{subject}' }) }, start: 'draft' })
// @ts-expect-error a text is no update, and no field has the node's name
graph({ state, nodes: { write: llm({ model, prompt: '{topic}' }) }, start: 'write' })

graph({
  state,
  input: z.object({ topic: z.string() }),
  nodes: {
    draft: llm({ model, prompt: '{topic}' }),
    both: flow({ steps: { draft: llm({ model, prompt: '{topic}' }), note: llm({ model, prompt: '{draft}' }) } }),
    inner: graph({ state: { tries: 0, own: 1 }, nodes, start: 'a' }),
    quiet: (_, ctx) => ctx.emit(ctx.context satisfies unknown),
    typed: (_, ctx: Context<{ user: string }>) => ({ topic: ctx.context.user }),
    untyped: (_, ctx) => same<unknown>()(ctx.context),
  },
  start: ({ topic }) => (topic ? 'draft' : END),
  edges: { draft: { to: ['both', END], pick: ({ tries }) => (tries ? 'both' : END) } },
  // @ts-expect-error the input schema wants a topic
}).run({})

graph({ state, nodes: { ...nodes, b() {} }, start: 'a', edges: { a: () => (state.tries ? 'a' : 'b'), b: () => END } })
const computed = String('a')
graph({ state, nodes: { [computed]: async ({ tries }, ctx) => ({ tries, topic: ctx.key }) }, start: computed })

const built: Record<string, (given: typeof state) => Partial<typeof state>> = {}
const links: Record<string, string> = {}
for (let n = 0; n < 3; n++) {
  built[`n${n}`] = ({ tries }) => ({ tries: tries + n })
  links[`n${n}`] = n < 2 ? `n${n + 1}` : END
}
same<number>()((await graph({ state, nodes: built, start: 'n0', edges: links }).run()).tries)
same<number>()((await flow({ steps: { chat, tries: step({ run: () => 1 }) } }).run()).chat.tries)

const kinds = { start: z.string(), word: z.string(), size: z.number(), done: z.object({ total: z.number() }) }
const counter = events({
  events: kinds,
  shared: { expected: 0 },
  handlers: {
    cut: {
      on: 'start',
      run: ({ event }) => ({
        send: event.data.split(' ').map((data) => ({ type: 'word', data })),
        update: { expected: 1 },
      }),
    },
    measure: {
      on: ['word', 'start'],
      run: async ({ event }, _ctx) => ({ send: { type: 'size', data: event.data.length } }),
    },
    sum: {
      on: 'size',
      collect: (sizes, { expected }) => sizes.length === expected,
      run: ({ events }) => ({
        send: { type: 'done', data: { total: events.reduce((sum, { data }) => sum + data, 0) } },
      }),
    },
    watch: {
      on: ['word', 'size'],
      run: ({ event }) => (event.type === 'size' ? same<number>()(event.data) : undefined),
    },
  },
})
same<{ total: number }>()(await counter.run('a b'))
// @ts-expect-error no such event
events({ events: kinds, handlers: { a: { on: 'wrod', run() {} } } })
// @ts-expect-error the data has the wrong type
events({ events: kinds, handlers: { a: { on: 'word', run: () => ({ send: { type: 'size', data: 'big' } }) } } })
