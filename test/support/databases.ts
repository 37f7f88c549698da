import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import pg from 'pg'
import { postgresStore } from 'plainflow/postgres'
import { sqliteStore } from 'plainflow/sqlite'
import { inject, onTestFinished } from 'vitest'
import { folderWith } from './command.js'

export async function query(url: string, text: string) {
  const client = new pg.Client(url)
  await client.connect()
  return client.query(text).finally(() => client.end())
}

/** The address of an empty database: a path, or a URL with a schema of its own. */
export async function emptyDatabase(kind: 'sqlite' | 'postgres') {
  if (kind === 'sqlite') return join(folderWith({}), 'new', 'runs.db')
  const schema = `s${randomUUID().replaceAll('-', '')}`
  await query(`${inject('postgres')}/postgres`, `CREATE SCHEMA ${schema}`)
  return `${inject('postgres')}/postgres?application_name=${schema}&options=-csearch_path%3D${schema}`
}

export function openStore(address: string, options?) {
  const store = address.startsWith('postgres:') ? postgresStore(address, options) : sqliteStore(address, options)
  onTestFinished(() => store.close())
  return store
}
