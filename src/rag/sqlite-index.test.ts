import { mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { type SqliteIndex, sqliteIndex } from 'plainflow/rag'
import { afterAll, describe, expect, it } from 'vitest'
import { hasSharedData, sharedData } from '../../test/support/shared.js'
import { openDatabase } from '../stores/sqlite-driver.js'

async function indexOf(...texts: string[]): Promise<SqliteIndex> {
  const index = sqliteIndex()
  await index.add(texts.map((text) => ({ id: text, text })))
  return index
}

const ids = async (index: SqliteIndex, query: string, limit?: number): Promise<string[]> =>
  (await index.search(query, { limit })).map(({ id }) => id)

describe('searching', () => {
  it('gives the best match first, with the highest score', async () => {
    const index = await indexOf('a red door', 'a red fox', 'the sea', 'the sky', 'the sun')
    const [first, second, ...rest] = await index.search('Where is the red fox?')
    expect([first?.id, second?.id, rest]).toEqual(['a red fox', 'a red door', []])
    expect(first?.score).toBeGreaterThan(second?.score ?? Number.NaN)
    expect(await ids(index, 'red fox', 1)).toEqual(['a red fox'])
  })

  it.each([
    ['東京の天気', '天気'],
    ['我的猫很可爱', '猫'],
    ['新しいiPhoneを買う', 'iphone'],
    ['서울에서 만나요', '서울'],
    ['วันนี้อากาศดี', 'อากาศ'],
    ['Crème brûlée', 'CREME'],
    ['Hauptstraße', 'HAUPTSTRASSE'],
    ['ΟΔΟΣ', 'οδός'],
    ['Москва', 'москва'],
    ['كَتَبَ', 'كتب'],
    ['हिन्दी भाषा', 'भाषा'],
    ['It was retried', 'retries'],
    ['To be or not to be', 'not to be'],
  ])('finds %s by %s', async (text, query) => {
    expect(await ids(await indexOf(text, 'something else'), query)).toEqual([text])
  })

  it('takes any text as a query', async () => {
    const index = await indexOf('fox', 'hen')
    const long = Array.from({ length: 20_000 }, (_, at) => `w${at}`).join(' ')
    for (const query of ['"fox', 'NOT fox', 'terms:fox*', 'NEAR(fox', '-fox^', 'fox\0\ud800', `${long} fox`]) {
      expect(await ids(index, query)).toEqual(['fox'])
    }
    for (const query of ['', ' ', '*', '""', 'AND']) expect(await ids(index, query)).toEqual([])
  })

  it('refuses options that it does not have', async () => {
    expect(() => sqliteIndex({ embedder: {} } as never)).toThrow('has no option `embedder`')
    expect(() => sqliteIndex({ language: 'de' } as never)).toThrow('`language`')
    await expect(sqliteIndex().search('a', { filter: {} } as never)).rejects.toThrow('`filter`')
    await expect(sqliteIndex().search('a', { limit: -1 })).rejects.toThrow('limit must be')
  })
})

describe('adding', () => {
  it('gives documents back exactly', async () => {
    const document = { id: '\0\ud800', text: 'fox\0 \udc00', metadata: { '\0': ['\ud800', 1.5, null, { a: true }] } }
    const index = sqliteIndex()
    await index.add([document])
    expect(await index.search('fox')).toEqual([{ ...document, score: expect.any(Number) }])
  })

  it('replaces a document that has the same id, and leaves no trace of it in the scores', async () => {
    const index = await indexOf('fox', 'hen', 'owl')
    await index.add([{ id: 'fox', text: 'red wolf' }])
    expect(await ids(index, 'fox')).toEqual([])
    await index.add([{ id: 'fox', text: 'fox' }])
    expect(await index.search('fox')).toEqual(await (await indexOf('fox', 'hen', 'owl')).search('fox'))
  })

  it('adds nothing when some metadata would not come back as it was', async () => {
    const index = sqliteIndex()
    const adding = index.add([
      { id: 'a', text: 'fox' },
      { id: 'b', text: 'fox', metadata: { seen: [new Date()] } },
    ])
    await expect(adding).rejects.toThrow('documents[1].metadata.seen[0] is of type Date')
    expect(await ids(index, 'fox')).toEqual([])
  })
})

describe('the file', () => {
  const folder = mkdtempSync(join(tmpdir(), 'plainflow-index-'))
  afterAll(() => rmSync(folder, { recursive: true }))

  async function saved(name: string, sql = ''): Promise<string> {
    const path = join(folder, name)
    const index = sqliteIndex({ path })
    await Promise.all([index.add([{ id: 'a', text: 'fox' }]), index.close()])
    const database = await openDatabase(path)
    if (sql) database.exec(sql)
    database.close()
    return path
  }

  it('keeps what was added before closing', async () => {
    const index = sqliteIndex({ path: await saved('new/kept.db') })
    expect(await ids(index, 'fox')).toEqual(['a'])
    await index.close()
    await expect(index.search('fox')).rejects.toThrow('closed')
  })

  it('is refused by name when its format is newer', async () => {
    const path = await saved('newer.db', 'PRAGMA user_version = 2')
    await expect(sqliteIndex({ path }).search('fox')).rejects.toThrow(/newer\.db" has format version 2/)
  })

  it('is refused by name and left alone when it is something else', async () => {
    writeFileSync(join(folder, 'notes.txt'), 'My notes')
    for (const path of [join(folder, 'notes.txt'), await saved('other.db', 'PRAGMA application_id = 0')]) {
      const before = readFileSync(path)
      await expect(sqliteIndex({ path }).add([])).rejects.toThrow(`"${path}" is not a Plainflow index`)
      expect(readFileSync(path)).toEqual(before)
    }
  })

  it('is named when it is damaged or cannot be opened', async () => {
    const damaged = await saved('damaged.db')
    truncateSync(damaged, 5000)
    for (const path of [damaged, folder]) {
      await expect(sqliteIndex({ path }).search('fox')).rejects.toThrow(`Cannot use the index "${path}"`)
    }
  })
})

describe.skipIf(!hasSharedData)('ranking on public benchmarks', () => {
  const lines = (bytes: Buffer): string[] => bytes.toString().trim().split('\n')
  const gain = (hits: boolean[]): number => hits.reduce((sum, hit, at) => sum + Number(hit) / Math.log2(at + 2), 0)

  it.for<[string, number]>([
    ['scifact', 0.679],
    ['xquad-en', 0.96],
    ['xquad-de', 0.92],
    ['xquad-zh', 0.95],
  ])('%s reaches an nDCG@10 of %f', async ([name, least], { annotate }) => {
    const read = (file: string): Buffer => readFileSync(join(sharedData, 'retrieval', name, file))
    const corpus = lines(gunzipSync(read('corpus.jsonl.gz'))).map((line) => JSON.parse(line))
    const queries = lines(read('queries.jsonl')).map((line) => JSON.parse(line))
    const judgements = lines(read('qrels.tsv')).map((line) => line.split('\t'))
    const index = sqliteIndex()
    await index.add(corpus.map(({ _id, title, text }) => ({ id: _id, text: `${title} ${text}` })))
    let mean = 0
    for (const { _id, text } of queries) {
      const relevant = judgements.filter(([query]) => query === _id).map(([, document]) => document)
      const hits = (await ids(index, text)).map((id) => relevant.includes(id))
      mean += gain(hits) / gain(relevant.slice(0, 10).map(() => true)) / queries.length
    }
    await annotate(`nDCG@10 ${mean.toFixed(4)}`)
    expect(mean).toBeGreaterThanOrEqual(least)
  })
})
