import { execFileSync } from 'node:child_process'
import { faster } from '../targets.js'

/** Timed inside a fresh process, so that Node's own start is left out. */
function measure(exportByModule, check) {
  const script = `
    const wanted = ${JSON.stringify(Object.entries(exportByModule))}
    const start = performance.now()
    const found = await Promise.all(wanted.map(async ([module, name]) => (await import(module))[name]))
    const elapsed = performance.now() - start
    console.log(JSON.stringify({ elapsed, usable: found.every((value) => typeof value === 'function') }))`
  const options = { cwd: import.meta.dirname, encoding: 'utf8' }
  const { elapsed, ...output } = JSON.parse(
    execFileSync(process.execPath, ['--input-type=module', '-e', script], options),
  )
  check(output)
  return elapsed
}

export default {
  title: 'Import the core and the models',
  unit: 'ms',
  measure,
  // Fills the system's file cache.
  warmUps: 1,
  rounds: 7,
  expected: { usable: true },
  targets: { Plainflow: faster(10, 'AI SDK core') },
  contenders: {
    Plainflow: () => ({ plainflow: 'flow', 'plainflow/models': 'model' }),
    'AI SDK core': () => ({ ai: 'generateText' }),
    'LangGraph with ChatOpenAI': () => ({ '@langchain/langgraph': 'StateGraph', '@langchain/openai': 'ChatOpenAI' }),
    'Mastra workflows and agent': () => ({ '@mastra/core/workflows': 'createWorkflow', '@mastra/core/agent': 'Agent' }),
  },
}
