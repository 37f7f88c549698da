import fc from 'fast-check'
import { type SplitOptions, split, splitText } from 'plainflow/rag'
import { describe, expect, it } from 'vitest'

describe('splitText', () => {
  it.each<[string, string, number, string[]]>([
    ['paragraphs', 'One is here.\n\nTwo. Three is here.', 22, ['One is here.', 'Two. Three is here.']],
    [
      'sentences, not wrapped lines',
      'It rained. We all\nstayed at home.',
      24,
      ['It rained.', 'We all\nstayed at home.'],
    ],
    ['sentences, not titles', 'We met. Then Mr. Li left.', 20, ['We met.', 'Then Mr. Li left.']],
    ['Chinese sentences', '今天下雨。明天晴。后天下雪。', 11, ['今天下雨。明天晴。', '后天下雪。']],
    ['lines', 'red green\nblue black', 16, ['red green', 'blue black']],
    ['words', 'red green blue', 9, ['red green', 'blue']],
    ['characters', '🇩🇪🇫🇷e\u0301', 5, ['🇩🇪', '🇫🇷', 'e\u0301']],
    ['sections', 'It is the first.\n\n# Two\n\nIt is next.', 30, ['It is the first.', '# Two\n\nIt is next.']],
  ])('cuts between %s', (_, text, size, chunks) => {
    expect(splitText(text, { size, overlap: 0 })).toEqual(chunks)
  })

  it('overlaps by sentences, else words, else characters', () => {
    expect(splitText('It is one. Then two. Now three.', { size: 21, overlap: 13 })).toEqual([
      'It is one. Then two.',
      'Then two. Now three.',
    ])
    expect(splitText('aa bb cc dd', { size: 8, overlap: 4 })).toEqual(['aa bb cc', 'cc dd'])
    expect(splitText('abcdefgh', { size: 5, overlap: 2 })).toEqual(['abcde', 'defgh'])
  })

  it('gives up the overlap to keep a word whole', () => {
    expect(splitText('aa bb cccccccc', { size: 8, overlap: 3 })).toEqual(['aa bb', 'cccccccc'])
  })

  it('needs no overlap with a small size, and gives nothing for a blank text', () => {
    expect(splitText('ab c', { size: 1 })).toEqual(['a', 'b', 'c'])
    expect(splitText(' \n')).toEqual([])
  })

  it.each(['a', '.', '. ', '\n', '#', '| ', '。', '\u0301', '🇩'])('copes with a long run of %j', (unit) => {
    const chunks = splitText(`a${unit.repeat(300_000)}z`)
    expect(chunks.length).toBeLessThan(1000)
    expect(chunks.at(-1)).toMatch(/z$/)
  })

  it.each([
    { size: 0 },
    { size: 1.5 },
    { size: '9' },
    { overlap: -1 },
    { overlap: 1000 },
    { chunkSize: 9 },
    { size: 1 },
    9,
  ])('refuses the options %j', (options) => {
    expect(() => splitText('😀', options as SplitOptions)).toThrow(expect.objectContaining({ name: 'UsageError' }))
  })
})

describe('split', () => {
  it('gives each chunk an id, its place and the metadata of its document', () => {
    expect(split([{ id: 'a', text: '\nOne.\r\n\r\nTwo.', metadata: { source: 'a.md' } }], { size: 6 })).toEqual([
      { id: 'a#0', text: 'One.', metadata: { source: 'a.md', start: 1, end: 5, line: 2 } },
      { id: 'a#1', text: 'Two.', metadata: { source: 'a.md', start: 9, end: 13, line: 4 } },
    ])
  })

  it('names a document that is not one', () => {
    expect(() => split([{ id: 'a' }] as never)).toThrow('documents[0].text must be a string')
  })

  const pieces = ['a', 'word', 'Mr.', '. ', '!”', ' ', '   ', '\n', '\n\n', '\r\n', '# ', '- ', '|', '雨', '。', '😀']
  const unit = fc.constantFrom(...pieces, 'e\u0301', '🇩🇪', '👩‍👩‍👧')
  const texts = fc.string({ unit, maxLength: 120, size: 'max' })
  const options = (min: number): fc.Arbitrary<Required<SplitOptions>> =>
    fc.integer({ min, max: 60 }).chain((size) => fc.record({ size: fc.constant(size), overlap: fc.nat(size - 1) }))
  const runs = { seed: 1, numRuns: 500 }

  it('keeps the limits, always advances and loses only white space', () => {
    const anyText = fc.oneof(texts, fc.string({ unit: 'binary', maxLength: 100 }))
    const property = fc.property(anyText, options(2), (text, { size, overlap }) => {
      let before = { start: -1, end: 0 }
      for (const { text: chunk, metadata } of split([{ id: 'a', text }], { size, overlap })) {
        expect(chunk).toBe(text.slice(metadata.start, metadata.end).trim())
        expect(chunk).not.toMatch(/\p{Surrogate}/u)
        expect(chunk.length).toBeLessThanOrEqual(size)
        expect(metadata.start).toBeGreaterThan(before.start)
        expect(metadata.end).toBeGreaterThan(before.end)
        expect(before.end - metadata.start).toBeLessThanOrEqual(overlap)
        expect(text.slice(before.end, metadata.start).trim()).toBe('')
        before = metadata
      }
      expect(text.slice(before.end).trim()).toBe('')
    })
    fc.assert(property, runs)
  })

  it('never breaks a character that fits in a chunk', () => {
    const property = fc.property(texts, options(8), (text, options) => {
      const edges = [...Array.from(new Intl.Segmenter().segment(text), ({ index }) => index), text.length]
      for (const { metadata } of split([{ id: 'a', text }], options)) {
        expect(edges).toEqual(expect.arrayContaining([metadata.start, metadata.end]))
      }
    })
    fc.assert(property, runs)
  })
})
