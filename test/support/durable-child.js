// Runs the durable program. It reports each event on standard output, and can stop dead at one so as to be killed there.
import { writeSync } from 'node:fs'
import { postgresStore } from 'plainflow/postgres'
import { sqliteStore } from 'plainflow/sqlite'
import { finish, program } from './durable-program.js'

const { address, baseURL, stopAt } = JSON.parse(process.argv[2])
const store = (address.startsWith('postgres:') ? postgresStore : sqliteStore)(address, { lease: 100 })
const prompts = new Map()
let count = 0

function report({ type, kind, span, input, status }) {
  if (type === 'start' && kind === 'model') prompts.set(span, input.messages[0].content)
  const received = type === 'end' && status === 'done' && prompts.get(span)
  writeSync(1, `${JSON.stringify(received || null)}\n`)
  if (++count === stopAt) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30_000)
}

const made = program(baseURL)
const options = { store, observers: [report] }
const { error } = await finish(made, made.start({ topic: 'owls' }, { ...options, id: 'r' }), options)
if (error) console.error(`${error.name}: ${error.message}`)
await store.close()
