import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { toError } from '../kernel/error-record.js'
import { UsageError } from '../kernel/errors.js'
import type { Store } from '../kernel/store.js'
import { postgresStore } from '../stores/postgres.js'
import { sqliteStore } from '../stores/sqlite.js'
import { ArgumentError } from './arguments.js'
import { note } from './terminal.js'

const FOLDER = '.plainflow'
const DEFAULT = `${FOLDER}/runs.db`

export const STORE_FLAG = {
  value: '<path or URL>',
  help: `A SQLite file or a postgres:// URL; the default is ${DEFAULT}`,
}

function addressOf(flag: string | undefined): string {
  return flag ?? (process.env.PLAINFLOW_STORE?.trim() || DEFAULT)
}

function open(address: string): Store {
  if (/^postgres(ql)?:/.test(address)) return postgresStore(address)
  // The address is not shown, since it may have a password in it.
  if (address.includes('://'))
    throw new ArgumentError('A store is the path of a SQLite file, or a URL that begins postgres://.')
  return sqliteStore(address)
}

/** Runs `work` with a store to record in, which is made if need be. There is none if the user has said `none`. */
export async function withRecording(
  flag: string | undefined,
  work: (store: Store | undefined) => Promise<number>,
): Promise<number> {
  const address = addressOf(flag)
  const store = address === 'none' || (address === DEFAULT && !makeFolder()) ? undefined : open(address)
  return work(store).finally(() => store?.close())
}

/** Runs `work` with a store that exists, so that a mistyped path does not leave an empty file behind. */
export async function withStore(flag: string | undefined, work: (store: Store) => Promise<number>): Promise<number> {
  const address = addressOf(flag)
  if (!address.includes('://') && !existsSync(address)) {
    throw new UsageError(`There is no store at "${address}". Run a step in this folder first, or pass --store.`)
  }
  const store = open(address)
  return work(store).finally(() => store.close())
}

/** Journals hold prompts and replies, which should not reach a repository by accident. */
function makeFolder(): boolean {
  try {
    if (mkdirSync(FOLDER, { recursive: true, mode: 0o700 })) writeFileSync(`${FOLDER}/.gitignore`, '*\n')
    return true
  } catch (error) {
    note(`This run is not recorded (${toError(error).message}). Pass --store to record it elsewhere.`)
    return false
  }
}
