import { ArgumentError, readArguments } from './arguments.js'
import { loadStep } from './load-step.js'
import { OUTPUT_FLAGS, present } from './present.js'

const COMMAND = {
  usage: "plainflow run <module> [--input '<json>'] [options]",
  positionals: 1,
  flags: {
    input: { value: "'<json>'", help: "The step's input" },
    step: { value: '<name>', help: 'The export to run, if the module has several and no default' },
    ...OUTPUT_FLAGS,
  },
}

export async function main(args: string[]): Promise<number> {
  const given = readArguments(args, COMMAND)
  if (!given) return 0
  const { positionals, flags } = given
  const input = flags.input === undefined ? undefined : parseInput(flags.input)
  // Standard output must be JSON alone, whatever the module logs.
  if (flags.json) globalThis.console = new console.Console(process.stderr)
  const step = await loadStep(positionals[0] as string, flags.step)
  return present((options) => step.start(input, options), flags)
}

function parseInput(json: string): unknown {
  try {
    return JSON.parse(json)
  } catch (error) {
    const example = `--input '{"topic": "owls"}', or --input '"owls"' for a text`
    throw new ArgumentError(`--input is not JSON (${(error as Error).message}). Write it like ${example}.`)
  }
}
