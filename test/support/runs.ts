import { type Batch, memoryStore, type Span, type Store } from 'plainflow'

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

export const forever = () => new Promise<never>(() => {})

/** A promise that the test settles, so that it decides the order of things without relying on a clock. */
export function gate<Value = void>() {
  let open!: (value: Value) => void
  const opened = new Promise<Value>((resolve) => {
    open = resolve
  })
  return { open, opened }
}

export async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = []
  for await (const item of items) all.push(item)
  return all
}

export function spans(span: Span): Span[] {
  return [span, ...span.children.flatMap(spans)]
}

/** A memory store that shows each batch to `onAppend` first, which may delay it or throw. */
export function watchedStore(onAppend: (batch: Batch) => unknown = () => {}) {
  const inner = memoryStore()
  const batches: Batch[] = []
  const watch = (lease) => {
    const append = lease.append
    return Object.assign(lease, {
      async append(batch) {
        await onAppend(batch)
        await append(batch)
        batches.push(batch)
      },
    })
  }
  const store: Store = {
    ...inner,
    create: async (run, first) => watch(await inner.create(run, (stored) => batches[batches.push(first(stored)) - 1])),
    claim: async (id) => watch(await inner.claim(id)),
  }
  const lines = () => batches.flatMap(({ entries, values }) => [...entries, ...values])
  return { store, batches, lines, bytes: () => lines().reduce((sum, line) => sum + line.length, 0) }
}

/** A store as a crash would leave it: with the first `count` entries of a run, and no writer. */
export async function crashedAfter(count: number, batches: Batch[], id: string) {
  const store = memoryStore()
  const entries = batches.flatMap((batch) => batch.entries).slice(0, count)
  const values = batches.flatMap((batch) => batch.values)
  const lease = await store.create({ id, step: 'any', thread: undefined, format: 1 }, () => ({ entries, values }))
  await lease.release()
  return store
}
