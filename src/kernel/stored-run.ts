import { encode } from './encode.js'
import { outcomeOf } from './outcome.js'
import { loadRun } from './read-journal.js'
import { type EarlierCall, toEarlierCall } from './reuse.js'
import type { RunResult } from './run.js'
import type { RunInfo, Store } from './store.js'

/** A run as its store has it: what `list` shows, and its result so far. */
export type StoredRun = RunInfo & Omit<RunResult, 'status'> & { metadata: unknown }

/** Reads a run, from any process and without its code. It may still be running. */
export async function readRun(store: Store, id: string): Promise<StoredRun> {
  const { info, tree, root } = await loadRun(store, id)
  // The list's status comes last: it also knows of a run that was cut off and then overtaken.
  return { ...outcomeOf(tree), ...info, metadata: root.details?.metadata, trace: root.span }
}

/** The version of the file that `exportRun` writes. */
export const RUN_FILE_FORMAT = 1

export interface RunFile {
  plainflow: 'run'
  format: number
  id: string
  thread?: { id: string; state: unknown }
  root: EarlierCall
}

/** A run as the text of one JSON file, which people can read and `replay` can run code against. */
export async function exportRun(store: Store, id: string): Promise<string> {
  const { info, root } = await loadRun(store, id)
  const thread = info.thread !== undefined && { thread: { id: info.thread, state: root.details?.threadState } }
  const file: RunFile = { plainflow: 'run', format: RUN_FILE_FORMAT, id, ...thread, root: toEarlierCall(root) }
  return `${JSON.stringify(JSON.parse(encode(file, {})), null, 2)}\n`
}
