import fc from 'fast-check'
import { describe, expect, expectTypeOf, it } from 'vitest'
import { partials } from './index.js'

type Chunk = Parameters<typeof partials>[0] extends AsyncIterable<infer Item> ? Item : never

async function* stream(chunks: Chunk[]): AsyncGenerator<Chunk> {
  yield* chunks
}

async function previews(chunks: Chunk[]): Promise<unknown[]> {
  const all: unknown[] = []
  for await (const preview of partials(stream(chunks))) all.push(preview)
  return all
}

function cut(text: string, size: number): string[] {
  return Array.from({ length: Math.ceil(text.length / size) }, (_, n) => text.slice(n * size, (n + 1) * size))
}

describe('partials', () => {
  it('grows strings, and holds back unfinished keys, numbers and literals', async () => {
    expect(await previews(['{"a":"he', 'llo","b', '":1', '2,"c":tr', 'ue}'])).toEqual([
      { a: 'he' },
      { a: 'hello' },
      { a: 'hello', b: 12 },
      { a: 'hello', b: 12, c: true },
    ])
  })

  it('never shows half an escape or half a surrogate pair', async () => {
    expect(await previews(cut('["\\n\\ud83d\\ude00😀"]', 1))).toEqual([[''], ['\n'], ['\n😀'], ['\n😀😀']])
  })

  it('shares finished parts and leaves earlier previews alone', async () => {
    const all = (await previews(['{"r":[{"a":1,', '"b":2},', '{"a":3}]}'])) as { r: object[] }[]
    expect(all.map(({ r }) => r)).toEqual([[{ a: 1 }], [{ a: 1, b: 2 }], [{ a: 1, b: 2 }, { a: 3 }]])
    expect(all[2]?.r[0]).toBe(all[1]?.r[0])
  })

  it('skips the brackets of prose', async () => {
    const text = 'See [1], {name} and [a link] :-[ so {"a":1} as in [2, 3]'
    expect(await previews(cut(text, 1))).toEqual([{}, { a: 1 }])
  })

  it('ends on the whole value however it is cut', async () => {
    const values = fc.oneof(
      fc.array(fc.jsonValue({ stringUnit: 'binary' })),
      fc.dictionary(fc.string(), fc.jsonValue()),
    )
    const wrappers = fc.constantFrom(['', ''], ['Sure:\n```json\n', '\n```'], ['For {x}: ', '.'])
    const property = fc.asyncProperty(
      values,
      wrappers,
      fc.integer({ min: 1, max: 20 }),
      async (value, [before, after], size) => {
        const json = JSON.stringify(value)
        expect((await previews(cut(before + json + after, size))).at(-1)).toEqual(JSON.parse(json))
      },
    )
    await fc.assert(property, { seed: 1, numRuns: 300 })
  })

  it('stops at bad JSON, and shows no fragment of it', async () => {
    expect(await previews(['{"a":1,', ' oops "b":{"c":2}}'])).toEqual([{ a: 1 }])
    expect(await previews(['{a: {"b":1}}'])).toEqual([])
    expect(await previews(['['.repeat(1e6)])).toEqual([])
  })

  it('keeps __proto__ as an own key', async () => {
    for (const preview of await previews(['{"__proto__":{"x":1', '},', '"a":1}'])) {
      expect(Object.keys(preview as object)[0]).toBe('__proto__')
    }
  })

  it('follows only the answer, and starts over on its reset', async () => {
    const events: Chunk[] = [
      { type: 'reasoning', text: '["thought"]' },
      { type: 'text', text: '["aside"]', answer: false },
      { type: 'text', text: '["a', answer: true },
      { type: 'reset', answer: false },
      { type: 'text', text: 'b', answer: true },
      { type: 'reset', answer: true },
      { type: 'text', text: '["c"]' },
    ]
    expect(await previews(events)).toEqual([['a'], ['ab'], ['c']])
  })

  it('throws the error of a failed run', async () => {
    const error = new Error('down')
    await expect(previews(['{"a', { type: 'finish', status: 'failed', error }])).rejects.toBe(error)
  })

  it('copies an amount that is linear in a huge array', async () => {
    const numbers = Array.from({ length: 100_000 }, (_, n) => n)
    const text = JSON.stringify(numbers)
    const all = (await previews(cut(text, 4))) as number[][]
    expect(all.at(-1)).toEqual(numbers)
    expect(all.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(text.length * 10)
  })

  it('updates a long string on every chunk', async () => {
    const all = await previews(['{"a":"', ...cut('x'.repeat(400_000), 4)])
    expect(all).toHaveLength(100_001)
  })

  it("is typed by a run's output", () => {
    const result = Promise.resolve<{ output?: { tags: 'a'[]; at: Date } }>({})
    expectTypeOf(partials(Object.assign(stream([]), { result }))).toEqualTypeOf<
      AsyncGenerator<{ tags?: string[]; at?: string }>
    >()
  })
})
