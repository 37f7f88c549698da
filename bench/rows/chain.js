import assert from 'node:assert/strict'
import { timed } from '../harness.js'
import { faster } from '../targets.js'

const LENGTH = 100
const names = Array.from({ length: LENGTH }, (_, at) => `step${at}`)
const increment = async ({ count }) => ({ count: count + 1 })

export default {
  title: `One step in a chain of ${LENGTH}, trace kept`,
  unit: 'ms',
  measure: timed({ per: LENGTH }),
  expected: { count: LENGTH },
  targets: { Plainflow: faster(10, 'LlamaIndex Workflows', 'Mastra', 'LangGraph') },
  contenders: {
    async Plainflow() {
      const { pipe, step } = await import('plainflow')
      const chain = pipe({ steps: names.map((name) => step({ name, run: increment })) })
      return async () => {
        const { output, trace } = await chain.start({ count: 0 }).result
        assert.equal(trace.children.length, LENGTH)
        return output
      }
    },

    async 'LlamaIndex Workflows'() {
      const { createWorkflow, workflowEvent } = await import('@llamaindex/workflow-core')
      const { runWorkflow } = await import('@llamaindex/workflow-core/stream/run')
      const events = Array.from({ length: LENGTH + 1 }, () => workflowEvent())
      const chain = createWorkflow()
      for (const at of names.keys()) {
        chain.handle([events[at]], async (_context, { data }) => events[at + 1].with(await increment(data)))
      }
      return async () => (await runWorkflow(chain, events[0].with({ count: 0 }), events[LENGTH])).data
    },

    async Mastra() {
      const { createStep, createWorkflow } = await import('@mastra/core/workflows')
      const { z } = await import('zod')
      const counter = z.object({ count: z.number() })
      const schemas = { inputSchema: counter, outputSchema: counter }
      // Mastra asks for schemas, but no other contender pays for checking them.
      const chain = createWorkflow({ id: 'chain', ...schemas, options: { validateInputs: false } })
      for (const id of names)
        chain.then(createStep({ id, ...schemas, execute: ({ inputData }) => increment(inputData) }))
      chain.commit()
      return async () => {
        const run = await chain.createRun()
        return (await run.start({ inputData: { count: 0 } })).result
      }
    },

    async LangGraph() {
      const { Annotation, START, StateGraph } = await import('@langchain/langgraph')
      const chain = new StateGraph(Annotation.Root({ count: Annotation() }))
        .addSequence(names.map((name) => [name, increment]))
        .addEdge(START, names[0])
        .compile()
      return () => chain.invoke({ count: 0 }, { recursionLimit: LENGTH + 1 })
    },
  },
}
