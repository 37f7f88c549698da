import assert from 'node:assert/strict'
import { timed } from '../harness.js'
import { faster } from '../targets.js'

const WIDTH = 1000
const items = Array.from({ length: WIDTH }, (_, at) => at)
const double = async (item) => item * 2

export default {
  title: `Fan-out to ${WIDTH.toLocaleString('en')}`,
  unit: 'ms',
  measure: timed(),
  warmUps: 3,
  expected: items.map((item) => item * 2),
  targets: { Plainflow: faster(50, 'LangGraph') },
  contenders: {
    async Plainflow() {
      const { map, step } = await import('plainflow')
      // All at once, as LangGraph runs them.
      const fanOut = map({ step: step({ name: 'double', run: double }), concurrency: WIDTH })
      return async () => {
        const { output, trace } = await fanOut.start(items).result
        assert.equal(trace.children.length, WIDTH)
        return output
      }
    },

    async LangGraph() {
      const { Annotation, Send, START, StateGraph } = await import('@langchain/langgraph')
      const doubled = Annotation({ reducer: (all, more) => all.concat(more), default: () => [] })
      const fanOut = new StateGraph(Annotation.Root({ items: Annotation(), doubled }))
        .addNode('double', async ({ item }) => ({ doubled: [await double(item)] }))
        .addConditionalEdges(START, (state) => state.items.map((item) => new Send('double', { item })), ['double'])
        .compile()
      return async () => (await fanOut.invoke({ items })).doubled
    },
  },
}
