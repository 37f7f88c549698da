import { readArguments } from './arguments.js'
import { loadStep, STEP_FLAG } from './load-step.js'
import { keepOutputClean, print } from './terminal.js'

const COMMAND = { usage: 'plainflow draw <module> [options]', positionals: 1, flags: { step: STEP_FLAG } }

export async function main(args: string[]): Promise<number> {
  const given = readArguments(args, COMMAND)
  if (!given) return 0
  keepOutputClean()
  print((await loadStep(given.positionals[0] as string, given.flags.step)).draw())
  return 0
}
