// The program that the crash tests run, in a child process and in their own.
import { append, END, flow, graph, llm, map, step } from 'plainflow'
import { compatible } from 'plainflow/models'

/** Parallel branches, a map, a loop inside a nested graph, and a question in the middle of a step. */
export function program(baseURL) {
  const model = compatible('m', { baseURL })
  const say = (prompt) => llm({ model, prompt })
  const polish = graph({
    state: { log: [], round: 0 },
    merge: { log: append },
    nodes: {
      async revise({ log, round }, ctx) {
        const critique = await ctx.generate(model, `critique ${round} ${log.at(-1)}`)
        const revision = await ctx.generate(model, `revise ${critique.text}`)
        return { log: [revision.text], round: round + 1 }
      },
    },
    start: 'revise',
    edges: { revise: ({ round }) => (round < 3 ? 'revise' : END) },
  })
  return flow({
    name: 'durable',
    steps: {
      left: say('left {topic}'),
      right: say('right {topic}'),
      further: say('further {right}'),
      parts: step({ needs: ['left'], run: ({ left }) => [1, 2, 3].map((n) => `${n} ${left}`) }),
      notes: map({ over: 'parts', step: say('note {part}'), concurrency: 2 }),
      polished: graph({
        state: { further: '', log: [] },
        merge: { log: append },
        nodes: { seed: ({ further }) => ({ log: [further] }), polish },
        start: 'seed',
        edges: { seed: 'polish' },
      }),
      approved: step({
        needs: ['left'],
        async run({ left }, ctx) {
          const { text } = await ctx.generate(model, `before ${left}`)
          const answer = await ctx.ask(text)
          return [await ctx.once('key', ({ key }) => key), (await ctx.generate(model, `after ${answer}`)).text]
        },
      }),
      summary: say('summary {notes} {polished.log} {approved}'),
    },
  })
}

/** Takes a run to its end, and answers its question on the way. */
export async function finish(made, run, options) {
  let result = await run.result
  if (result.questions)
    result = await made.resume(run.id, { ...options, answers: { [result.questions[0].id]: 'yes' } }).result
  return result
}
