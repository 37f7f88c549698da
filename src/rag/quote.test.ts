import type { Match } from 'plainflow/rag'
import { describe, expect, it } from 'vitest'
import { bestSentences } from './quote.js'

const passages = (...texts: string[]): Match[] => texts.map((text) => ({ id: text, text, metadata: {}, score: 1 }))
const quote = (question: string, ...texts: string[]): string[] =>
  bestSentences(question, passages(...texts)).map(({ text }) => text)

describe('bestSentences', () => {
  it('gives whole sentences with their passages, best first', () => {
    const found = passages('It rained. The mill is old.', 'We left. Mr. J. Li sold\nthe mill, e.g. its wheel. Good.')
    expect(bestSentences('Who sold the mill?', found, 1)).toEqual([
      { text: 'Mr. J. Li sold the mill, e.g. its wheel.', passage: 1 },
    ])
  })

  it('keeps a sentence together across abbreviations and speech', () => {
    for (const sentence of ['“A mill!” she cried.', 'See Fig. 2 for the mill.', 'The mill... was shut.']) {
      expect(quote('mill', `It rained. ${sentence} We left.`)).toEqual([sentence])
    }
  })

  it('prefers a sentence with the kind of answer that is asked for', () => {
    expect(quote('Who built the mill?', 'They built the mill well. It was Ada who built the mill.')[0]).toMatch('Ada')
    expect(quote('When was the mill built?', 'The mill was built well. The mill was built in 1850.')[0]).toMatch('1850')
  })

  it('prefers a sentence under a heading on the subject to a mention in passing', () => {
    const passing = '## Shipping\nA late parcel is not refunded.'
    const section = '## Refunds\nA parcel is refunded within a week.'
    expect(quote('How is a parcel refunded?', passing, section)[0]).toBe('A parcel is refunded within a week.')
  })

  it('turns to another passage before it quotes more of the same', () => {
    const found = quote('mill', 'The mill is old. The mill is red. The mill is tall.', 'The mill is shut.')
    expect(found).toEqual(['The mill is old.', 'The mill is shut.', 'The mill is red.'])
  })

  describe('with a name that recurs', () => {
    const others = ['The mill pleased Dr. Roe.', 'The mill woke Dr. Poe.', 'The mill hid Dr. Coe.']
    const recurring = ['The mill kept Dr. Okoro busy.', 'At the mill sat Ada Okoro.']

    it('quotes it once, after the best sentence', () => {
      expect(quote('Who runs the mill?', ...others, ...recurring)).toEqual([others[0], recurring[0], others[1]])
    })

    it('passes it over if no name is asked for', () => {
      expect(quote('What is the mill?', ...others, ...recurring)).toEqual(others)
    })

    it('does not count a sentence twice where passages overlap', () => {
      const twice = 'At the mill sat Ada Okoro.'
      expect(quote('Who runs the mill?', ...others, twice, twice)).toEqual(others)
    })

    it('does not take the name in the question for the answer', () => {
      const texts = [
        'We saw Ash Hall with Roe.',
        'We left Ash Hall with Poe.',
        'At Ash Hall sat Li.',
        'Ash Hall fed Li.',
      ]
      expect(quote('Who owns Ash?', ...texts)[1]).toBe('At Ash Hall sat Li.')
    })
  })

  it('leaves out repeats and fragments, unless only a fragment answers', () => {
    const sentence = 'The old mill stands by the river.'
    expect(quote('mill', 'mill stands by the river.', `${sentence} A mill is`, sentence)).toEqual([sentence])
    expect(quote('mill', 'and the mill burned. We left.')).toEqual(['and the mill burned.'])
  })

  it('finds nothing when only stop words are shared', () => {
    expect(quote('What is the capital of Peru?', 'What is the name of it? It is the mill.')).toEqual([])
    expect(quote('Wo ist die Mühle?', 'Die Katze ist da.')).toEqual([])
    expect(quote('猫在哪里？', '他在家。')).toEqual([])
    expect(quote('What is it?', 'It is what it is.')).toEqual([])
  })

  it('reads Chinese', () => {
    expect(quote('首都是哪里？', '今天下雨。北京是首都。我们回家。')).toEqual(['北京是首都。'])
  })

  it('quotes the content of Markdown and none of its markup', () => {
    const page = [
      '# Retries\nA step is tried twice more.',
      'Setup\n=====\n1. Get a key\n2. Run the installer\n```sh\nmake widgets\n```',
      '| Plan | Price |\n| --- | --- |\n| Basic | 5 |\n| Team | 20 |',
      '- **Budgets.** A call waits its turn.',
    ].join('\n\n')
    expect(quote('retries', page)).toEqual(['A step is tried twice more.'])
    expect(quote('installer', page)).toEqual(['Run the installer'])
    expect(quote('widgets sh', page)).toEqual(['make widgets'])
    expect(quote('What is the price of Team?', page)).toEqual(['| Team | 20 |'])
    expect(quote('budgets', page)).toEqual(['A call waits its turn.'])
  })

  it('puts the answer to a question before the question', () => {
    expect(quote('reset password', 'How do I reset my password? Click the link.')[0]).toBe('Click the link.')
  })

  it('quotes the right part of a sentence that is too long', () => {
    const [text = ''] = quote('mill', `So ${'on and '.repeat(200)}the mill ${'on and '.repeat(200)}on.`)
    expect(text).toContain('the mill')
    expect(text.length).toBeLessThanOrEqual(600)
  })
})
