// npx plainflow run examples/review.ts --input '{"topic": "owls"}'
// npx plainflow resume <the id that it prints>
import { END, graph, llm } from 'plainflow'
import { model } from 'plainflow/models'
import { z } from 'zod'

const writer = model(process.env.PLAINFLOW_MODEL ?? 'openai/gpt-5.4-mini')

export default graph({
  name: 'review',
  state: { topic: '', draft: '', notes: '', approved: false },
  nodes: {
    draft: llm({ model: writer, prompt: 'Write a short post about {topic}.\n{draft}\n{notes}' }),
    async review({ draft }, ctx) {
      if (await ctx.ask(`Publish this?\n${draft}`, z.boolean())) return { approved: true }
      return { notes: await ctx.ask('What should change?', z.string()) }
    },
  },
  start: 'draft',
  edges: { draft: 'review', review: { to: ['draft', END], pick: ({ approved }) => (approved ? END : 'draft') } },
  answer: 'draft',
})
