import fc from 'fast-check'
import { ParseError, UsageError } from 'plainflow'
import { describe, expect, expectTypeOf, it } from 'vitest'
import { z } from 'zod'
import { asBoolean, asInteger, asNumber, asOneOf, type Parser } from './index.js'

describe('asNumber', () => {
  it.each([
    ['The answer is **-3.5**.', -3.5],
    ['_42_\r\n', 42],
    ['".5"', 0.5],
    ['Hmm...5', 5],
    ['- 7', 7],
    ['1. 42', 42],
    ['42. That is all.', 42],
    ['−2', -2],
    ['minus 4', -4],
    ['-$1,234,567.50', -1234567.5],
    ['6.02e23', 6.02e23],
    ['1.5E-3', 0.0015],
    ['85%', 85],
    ['12kg', 12],
    ['5 mm', 5],
    ['5 m/s', 5],
    ['<answer>5</answer>', 5],
    ["It isn't hard: 5", 5],
    ['GPT-4.1 says 7, so 7.0 it is', 7],
    ['答案是42。', 42],
  ])('reads %j', async (text, value) => {
    expect(await asNumber()(text)).toBe(value)
  })

  it.each([
    '',
    'many',
    '3 or 4',
    '3-5',
    '1/1',
    '1,5',
    '0,123',
    '1.234,5',
    '1.2.3',
    '0x1F',
    '3½',
    '5k',
    '5 bn',
    '5 M',
    '2.5 K',
    '$5MM',
    '**5** million',
    '3 lakh',
    '2 and a half',
    'four out of 5',
    'more than 100',
    '√2',
    '\\frac{\\pi}{2}',
    'I cannot answer question 3.',
    '2 million',
    'not 5',
    '1e999',
  ])('refuses %j', async (text) => {
    await expect(asNumber()(text)).rejects.toThrow(ParseError)
  })

  it('reads back any number from a sentence', async () => {
    const numbers = fc.double({ min: -1e15, max: 1e15, noNaN: true }).filter((value) => value !== 0)
    const property = fc.asyncProperty(numbers, async (value) => (await asNumber()(`It is ${value}.`)) === value)
    await fc.assert(property, { seed: 1 })
  })
})

describe('asInteger', () => {
  it.each([
    ['1,234', 1234],
    ['3.0', 3],
    ['9007199254740991', Number.MAX_SAFE_INTEGER],
  ])('reads %j', async (text, value) => {
    expect(await asInteger()(text)).toBe(value)
  })

  it.each([
    ['3.7', 'Expected one integer, found 3.7'],
    ['3 or 4', 'Expected one integer, found both "3" and "4"'],
    ['9007199254740993', 'Expected one integer, found "9007199254740993", which is too large to hold exactly'],
    ['1e30', 'Expected an integer between -2^53 and 2^53, found 1e+30'],
  ])('says what is wrong with %j', async (text, message) => {
    await expect(asInteger()(text)).rejects.toMatchObject({ name: 'ParseError', message, text })
  })

  it('quotes a short excerpt on one line', async () => {
    await expect(asInteger()('no\nidea '.repeat(1000))).rejects.toThrow(/^.{20,120}$/)
  })

  it("gives the schema's output, or its issues", async () => {
    const parse = asInteger(z.number().max(5).transform(String))
    expectTypeOf(parse).toEqualTypeOf<Parser<string>>()
    expect(await parse('4')).toBe('4')
    await expect(parse('6')).rejects.toMatchObject({ text: '6', issues: [{ path: [] }] })
  })
})

describe('asBoolean', () => {
  it.each([
    ['**Yes.**', true],
    ['TRUE', true],
    ['No it is not.', false],
    ['Yes it is.', true],
    ['Unfortunately, no.', false],
    ['Based on the passage, the answer is yes.', true],
    ['**Answer:** No\n\nThere is no evidence.', false],
    ['Yes, there is no problem.', true],
    ['Yes, that is true', true],
    ['The answer is "no".', false],
    ['No, that is not true.', false],
  ])('reads %j', async (text, value) => {
    expect(await asBoolean()(text)).toBe(value)
  })

  it.each([
    'yes and no',
    'no or yes',
    'No idea',
    'not true',
    "I can't say yes",
    'yesterday',
    '',
    'I am unable to determine whether this is true.',
    'It is unclear if that is true.',
    'The opposite is true.',
    'Partly true.',
    'True? Hard to say.',
    'No one knows.',
  ])('refuses %j', async (text) => {
    await expect(asBoolean()(text)).rejects.toThrow(ParseError)
  })
})

describe('asOneOf', () => {
  const mood = asOneOf(['positive', 'very positive', 'negative', 'not sure'])

  it.each([
    ['"Positive."', 'positive'],
    ['Sentiment: **very positive**', 'very positive'],
    ['The sentiment of this review is positive.', 'positive'],
    ['I would classify this review as **negative**.', 'negative'],
    ['I am not sure.', 'not sure'],
    ['Not positive but negative', 'negative'],
    ['Positive. It does not complain.', 'positive'],
  ])('reads %j', async (text, value) => {
    expect(await mood(text)).toBe(value)
  })

  it.each([
    'not positive',
    "It isn't really positive",
    'non-negative',
    'Positive is not right',
    'positive or negative',
    'positively',
    'It is far from positive.',
    'It is far from **positive**.',
    'Anything but positive.',
    'Positive: no',
    'Mixed, with some positive parts.',
  ])('refuses %j', async (text) => {
    await expect(mood(text)).rejects.toThrow(/^Expected exactly one of "positive", .*, found /)
  })

  it('tells letters from words, and takes symbols literally', async () => {
    expect(await asOneOf(['A', 'B'])('B is a good choice')).toBe('B')
    expect(await asOneOf(['A', 'B'])('**a**.')).toBe('A')
    expect(await asOneOf(['C', 'C++'])('The language is C++.')).toBe('C++')
    expect(await asOneOf(['A', 'B'])('The answer is (B). A careful reading shows it.')).toBe('B')
    await expect(asOneOf(['A', 'B', 'C'])('A careful reading shows none is right.')).rejects.toThrow(ParseError)
  })

  it('is typed by its options, and needs some', () => {
    expectTypeOf(asOneOf(['a', 'b'])).toEqualTypeOf<Parser<'a' | 'b'>>()
    expect(() => asOneOf([])).toThrow(UsageError)
  })
})
