// Starts one real Postgres on loopback for the whole test run.
import { startPostgres } from './start-postgres.js'

export default async function setup(project) {
  const { url, stop } = await startPostgres()
  project.provide('postgres', url)
  return stop
}
