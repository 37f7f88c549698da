import { exportRun } from '../kernel/stored-run.js'
import { readArguments } from './arguments.js'
import { STORE_FLAG, withStore } from './open-store.js'
import { write } from './terminal.js'

const COMMAND = { usage: 'plainflow export <id> [options] > run.json', positionals: 1, flags: { store: STORE_FLAG } }

export async function main(args: string[]): Promise<number> {
  const given = readArguments(args, COMMAND)
  if (!given) return 0
  return withStore(given.flags.store, async (store) => {
    // The escapes that `write` adds are JSON's own, so the file means the same.
    write(await exportRun(store, given.positionals[0] as string))
    return 0
  })
}
