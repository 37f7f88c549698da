import { parseArgs } from 'node:util'
import { print } from './terminal.js'

/** The command line is wrong. The exit code is 2. */
export class ArgumentError extends Error {}

/** A flag takes a value if it names one. */
type Flags = Record<string, { value?: string; help: string }>

export interface Command<Known extends Flags> {
  usage: string
  /** How many arguments it takes besides flags. */
  positionals: number
  flags: Known
}

export type Values<Known extends Flags> = {
  [Name in keyof Known]?: Known[Name] extends { value: string } ? string : boolean
}

/** Reads a command's arguments. If they ask for help, it prints that and gives nothing. */
export function readArguments<Known extends Flags>(
  args: string[],
  { usage, positionals: expected, flags }: Command<Known>,
): { positionals: string[]; flags: Values<Known> } | undefined {
  const types = Object.entries(flags).map(([name, { value }]) => [name, { type: value ? 'string' : 'boolean' }])
  const options = { ...Object.fromEntries(types), help: { type: 'boolean', short: 'h' } }
  const { values, positionals, tokens } = parseArgs({
    args,
    options,
    allowPositionals: true,
    strict: false,
    tokens: true,
  })

  if ((values as { help?: boolean }).help) {
    const lines = Object.entries(flags).map(
      ([name, { value = '', help }]) => `  ${`--${name} ${value}`.padEnd(22)}${help}`,
    )
    print(`Usage: ${usage}\n\n${lines.join('\n')}`)
    return undefined
  }
  for (const token of tokens) {
    if (token.kind !== 'option') continue
    const flag = Object.hasOwn(flags, token.name) ? flags[token.name] : undefined
    if (!flag) throw new ArgumentError(`There is no option ${token.rawName}. Use --${Object.keys(flags).join(', --')}.`)
    const isMissing = token.value === undefined || (!token.inlineValue && token.value.startsWith('--'))
    if (flag.value && isMissing)
      throw new ArgumentError(`${token.rawName} needs a value: ${token.rawName} ${flag.value}`)
    if (!flag.value && !isMissing) throw new ArgumentError(`${token.rawName} takes no value.`)
  }
  if (positionals.length !== expected) {
    const hint =
      positionals.length > expected ? 'Too many arguments; put text with spaces in quotes.' : 'An argument is missing.'
    throw new ArgumentError(`${hint} Usage: ${usage}`)
  }
  return { positionals, flags: values as Values<Known> }
}
