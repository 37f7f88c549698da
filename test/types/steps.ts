import { type } from 'arktype'
import { asInteger, asOneOf, type Context, llm, memoryStore, partials, step } from 'plainflow'
import { model } from 'plainflow/models'
import * as v from 'valibot'
import { z } from 'zod'
import { same } from './same.js'

const m = model('openai/gpt-5.4-mini')
const lookUp = step({ run: async ({ order }: { order: string }) => ({ order, total: 5 }) })

const refund = step({
  input: z.object({ order: z.string() }),
  output: z.boolean(),
  async run({ order }, ctx) {
    const found = await ctx.run(lookUp, { order })
    same<{ order: string; total: number }>()(found)
    same<Date>()(await ctx.once('now', async () => new Date()))
    same<number>()(await ctx.ask('Age?', z.number()))
    // @ts-expect-error the child needs an order
    await ctx.run(lookUp, {})
    return await ctx.ask({ refund: found })
  },
})
same<boolean>()(await refund.run({ order: 'a' }))
// @ts-expect-error the order is a string
refund.run({ order: 1 })
// @ts-expect-error the input is needed
refund.run()
// @ts-expect-error resuming needs the store
refund.resume('id', {})

const result = await refund.resume('id', { store: memoryStore() }).result
if (result.status === 'done') same<boolean>()(result.output)
if (result.status === 'failed') same<Error>()(result.error)

same<number>()(await step({ run: () => 1 }).run())
same<number>()(await step({ input: z.string().transform(Number), run: (n) => n }).run('1'))
same<number>()(await step({ input: v.object({ n: v.number() }), run: ({ n }) => n }).run({ n: 1 }))
same<number>()(await step({ input: type({ n: 'number' }), run: ({ n }) => n }).run({ n: 1 }))
same<number>()(await step({ input: { type: 'number' }, output: { type: 'number' }, run: (n: number) => n }).run(1))
same<number>()(await step({ run: () => '1', parse: asInteger() }).run())
same<number>()(await step({ run: (_, _ctx) => 'a', parse: (text) => text.length }).run())
same<Date>()(await step({ run: () => 1, parse: String, parsed: z.coerce.date() }).run())
same<string>()(await step({ run: (_, ctx: Context<{ user: string }>) => ctx.context.user }).run())
// @ts-expect-error the output does not fit its schema
step({ output: z.boolean(), run: () => 'yes' })
same<'a' | 'b'>()(await step({ output: z.enum(['a', 'b']), run: (text: string) => text }).run(''))
same<{ a: number }>()(await step({ output: z.object({ a: z.number() }), run: (_, ctx) => ctx.ask('?') }).run())
// @ts-expect-error the same, for a step that uses its context
step({ output: z.object({ a: z.number() }), run: async (_, ctx) => ({ a: ctx.key }) })

const Movie = z.object({ title: z.string(), year: z.number() })
const facts = llm({ model: m, system: 'Be {tone}.', prompt: 'Title and year in: {text}', output: Movie })
same<{ title: string; year: number }>()(await facts.run({ tone: 'brief', text: '' }))
// @ts-expect-error the system prompt's variable is missing
facts.run({ text: '' })
// @ts-expect-error only a prompt with one variable takes it bare
facts.run('text')
for await (const movie of partials(facts.start({ tone: '', text: '' }))) same<string | undefined>()(movie.title)

same<string>()(await llm({ model: m, prompt: 'Hi' }).run())
same<string>()(await llm({ model: m, prompt: 'Hi {who}' }).run('you'))
same<'a' | 'b'>()(await llm({ model: m, prompt: 'Pick', output: asOneOf(['a', 'b']) }).run())
same<{ n: number }>()(await llm({ model: m, prompt: 'Count', output: type({ n: 'number' }) }).run())
same<unknown>()(await llm({ model: m, prompt: 'Count', output: { type: 'object' } }).run())
same<string>()(await llm({ model: m, prompt: 'Up', output: Movie, parse: ({ title }) => title }).run())
// @ts-expect-error an example names a variable that the prompt lacks
llm({ model: m, prompt: '{a}', examples: [{ input: { b: 1 }, output: '' }] })
