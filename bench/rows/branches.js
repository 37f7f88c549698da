import { setTimeout as sleep } from 'node:timers/promises'
import { timed } from '../harness.js'
import { nearFloor } from '../targets.js'

const SHORT = 20
const LONG = 200

// One branch is short and then long, the other long and then short. An engine that works in rounds waits long twice.
const work = {
  left1: ({ seed }) => sleep(SHORT, `${seed} left`),
  left2: ({ left1 }) => sleep(LONG, `${left1} done`),
  right1: ({ seed }) => sleep(LONG, `${seed} right`),
  right2: ({ right1 }) => sleep(SHORT, `${right1} done`),
  joined: async ({ left2, right2 }) => `${left2}, ${right2}`,
}
const input = { seed: 'go' }

export default {
  title: `Two uneven branches, critical path ${SHORT + LONG} ms`,
  unit: 'ms',
  measure: timed(),
  warmUps: 2,
  rounds: 7,
  expected: 'go left done, go right done',
  targets: { Plainflow: nearFloor(1.03) },
  contenders: {
    async Plainflow() {
      const { flow, step } = await import('plainflow')
      const branches = flow({
        steps: {
          left1: step({ needs: ['seed'], run: work.left1 }),
          left2: step({ needs: ['left1'], run: work.left2 }),
          right1: step({ needs: ['seed'], run: work.right1 }),
          right2: step({ needs: ['right1'], run: work.right2 }),
          joined: step({ needs: ['left2', 'right2'], run: work.joined }),
        },
      })
      return async () => (await branches.run(input)).joined
    },

    async LangGraph() {
      const { Annotation, START, StateGraph } = await import('@langchain/langgraph')
      const keys = ['seed', ...Object.keys(work)]
      const builder = new StateGraph(Annotation.Root(Object.fromEntries(keys.map((key) => [key, Annotation()]))))
      // A node may not share its name with a key of the state.
      for (const [key, run] of Object.entries(work)) {
        builder.addNode(`make_${key}`, async (state) => ({ [key]: await run(state) }))
      }
      const branches = builder
        .addEdge(START, 'make_left1')
        .addEdge(START, 'make_right1')
        .addEdge('make_left1', 'make_left2')
        .addEdge('make_right1', 'make_right2')
        .addEdge(['make_left2', 'make_right2'], 'make_joined')
        .compile()
      return async () => (await branches.invoke(input)).joined
    },

    Floor: () => async () => {
      const [left2, right2] = await Promise.all([
        work.left1(input).then((left1) => work.left2({ left1 })),
        work.right1(input).then((right1) => work.right2({ right1 })),
      ])
      return work.joined({ left2, right2 })
    },
  },
}
