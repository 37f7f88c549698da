import fc from 'fast-check'
import { fewShot, jinja, prompt, UsageError } from 'plainflow'
import { describe, expect, it } from 'vitest'

describe('a string prompt', () => {
  it('lists its variables once each, and fills them in', () => {
    const ask = prompt('{movie.title} ({movie.year}), {größe} {主题} {items.0}: {question} {question}')
    expect(ask.variables).toEqual(['movie', 'größe', '主题', 'items', 'question'])
    expect(ask.render({ movie: { title: 'Up', year: 2009 }, größe: 0, 主题: false, items: ['a'], question: '' })).toBe(
      'Up (2009), 0 false a:  ',
    )
  })

  it.each([
    ['Answer as {"ok": true}. Q: {q}', 'Answer as {"ok": true}. Q: V'],
    ['const { x } = y; explain {q}', 'const { x } = y; explain V'],
    ['{"a":{"b":{q}}}', '{"a":{"b":V}}'],
    ['{{q}} is written {q}', '{q} is written V'],
    ['{} {3} {a-b} {a.} {…} {{"a":1}} \\{q} }{', '{} {3} {a-b} {a.} {…} {{"a":1}} \\V }{'],
  ])('leaves other braces as text in %s', (template, expected) => {
    expect(prompt(template).variables).toEqual(['q'])
    expect(prompt(template).render({ q: 'V' })).toBe(expected)
  })

  it('puts values in verbatim, in one pass', () => {
    expect(prompt('{a}|{b}').render({ a: 'a < b & "c" {b} $& $1', b: '{{a}}' })).toBe('a < b & "c" {b} $& $1|{{a}}')
    const text = fc.string({ unit: fc.constantFrom('{', '}', 'a', 'b', '$', '&', '\\', '.') })
    fc.assert(
      fc.property(text, text, (a, b) => prompt('<{a}|{b}>').partial({ a }).render({ b }) === `<${a}|${b}>`),
      { seed: 3 },
    )
  })

  it('names all that is missing at once, beside what was given in vain', () => {
    const ask = prompt('{topic} {tone} {movie.title} {constructor}')
    const render = () => ask.render({ topik: 'owls', tone: undefined, movie: {} })
    expect(render).toThrow(UsageError)
    expect(render).toThrow(
      'The prompt is missing {topic}, {tone}, {movie.title}, {constructor}. Given but not used: topik.',
    )
  })

  it('reports values that it does not use', () => {
    expect(prompt('{a}').unused({ a: 1, b: 2 })).toEqual(['b'])
    expect(prompt('{a}').render({ a: 1, b: 2 })).toBe('1')
  })

  it.each([
    [['a', 2], '- a\n- 2'],
    [new Set(['a']), '- a'],
    [[], ''],
    [null, ''],
    [10n, '10'],
    [new Date(0), '1970-01-01T00:00:00.000Z'],
    [new URL('https://example.com/'), 'https://example.com/'],
    [{ a: new Map([['b', 1n]]) }, '{\n  "a": {\n    "b": "1"\n  }\n}'],
    [[{ text: 'no document' }], '[\n  {\n    "text": "no document"\n  }\n]'],
    [{ id: 'a', text: 'One "two"' }, 'a\nOne "two"'],
    [
      [
        { id: 'a#0', text: 'One', metadata: { source: 'a.md' }, score: 1 },
        { id: 'b', text: 'Two' },
      ],
      '[1] a.md\nOne\n\n[2] b\nTwo',
    ],
  ])('renders %o readably', (value, expected) => {
    expect(prompt('{value}').render({ value })).toBe(expected)
  })

  it.each([Promise.resolve('late'), () => 'text', new Uint8Array(1)])('refuses to render %o', (value) => {
    expect(() => prompt('{value}').render({ value })).toThrow('{value} cannot be written as text')
  })

  it('can be filled in part', () => {
    const brief = prompt('Be {tone}. {question}').partial({ tone: 'brief' })
    expect(brief.variables).toEqual(['question'])
    expect(brief.render({ question: 'Why?', tone: 'ignored' })).toBe('Be brief. Why?')
    expect(() => brief.partial({ tone: 'long' })).toThrow('no variable "tone"')
  })

  it('reads a megabyte of braces', () => {
    for (const unit of ['{', '{a', '{{a.', '{a}}'])
      expect(prompt(unit.repeat(250_000)).variables).toEqual(unit === '{a}}' ? ['a'] : [])
  })
})

describe('a message prompt', () => {
  const chat = prompt([
    { role: 'system', content: 'Be {tone}.' },
    { slot: 'history' },
    {
      role: 'user',
      content: [
        { type: 'text', text: '{question}' },
        { type: 'image', data: '{photo}', mediaType: 'image/png' },
        { type: 'file', url: 'https://example.com/{report}.pdf' },
      ],
    },
  ])

  it('fills turns, the history and parts', () => {
    const history = [{ role: 'assistant', content: 'Said {tone}' }]
    const photo = new Uint8Array([1, 2])
    expect(chat.variables).toEqual(['tone', 'history', 'question', 'photo', 'report'])
    expect(chat.render({ tone: 'kind', history, question: 'What?', photo, report: 'q3' })).toEqual([
      { role: 'system', content: 'Be kind.' },
      { role: 'assistant', content: 'Said {tone}' },
      {
        role: 'user',
        content: [
          { type: 'text', text: 'What?' },
          { type: 'image', data: photo, mediaType: 'image/png' },
          { type: 'file', url: 'https://example.com/q3.pdf' },
        ],
      },
    ])
  })

  it('names what is missing across all turns, and a history that is no list of messages', () => {
    expect(() => chat.render({ photo: '', report: '' })).toThrow('missing {tone}, {history}, {question}.')
    expect(() => prompt([{ slot: 'history' }]).render({ history: ['Hi'] })).toThrow(
      'The slot "history" takes a list of messages',
    )
  })

  it.each([
    [[{ role: 'human', content: 'Hi' }], 'Turn 1 of the prompt has the role "human". Use system, user or assistant.'],
    [[{ role: 'user', text: 'Hi' }], 'needs a string or a list of parts'],
    [[{ role: 'user', content: [{ type: 'image' }] }], 'with a `url` or `data`'],
    [undefined, 'A prompt is a string, or a list of turns'],
  ])('refuses %j', (turns, message) => {
    expect(() => prompt(turns)).toThrow(message)
  })
})

it('puts examples between the system message and the conversation', () => {
  const base = prompt([
    { role: 'system', content: 'Label it.' },
    { slot: 'history' },
    { role: 'user', content: '{language}: {text}' },
  ])
  const taught = fewShot(base, [{ input: { text: 'Great {x}' }, output: { mood: 'glad' } }])
  expect(taught.render({ language: 'en', text: 'Bad', history: [{ role: 'user', content: 'Earlier' }] })).toEqual([
    { role: 'system', content: 'Label it.' },
    { role: 'user', content: 'en: Great {x}' },
    { role: 'assistant', content: '{"mood":"glad"}' },
    { role: 'user', content: 'Earlier' },
    { role: 'user', content: 'en: Bad' },
  ])
})

describe('a Jinja prompt', () => {
  it('has loops and conditions, and escapes nothing', async () => {
    const list = await jinja(
      '{% for item in items if item.keep %}{{ loop.index }}. {{ item.name | upper }} {{ item.at }}\n{% endfor %}',
    )
    const items = [{ name: 'a < {{ b }}', keep: true, at: new Date(0) }, { name: 'c' }]
    expect(list.variables).toEqual(['items'])
    expect(list.render({ items })).toBe('1. A < {{ B }} 1970-01-01T00:00:00.000Z\n')
  })

  it('counts a variable that only a condition reaches, in its list, its check and its types', async () => {
    const template = '{% if vip %}Tier {{ tier }}{% endif %}'
    const greeting = await jinja(template, ['tier', 'vip'])
    expect(greeting.variables).toEqual(['vip', 'tier'])
    expect(greeting.partial({ vip: true }).render({ tier: 'gold' })).toBe('Tier gold')
    expect(() => greeting.render({ vip: false })).toThrow('missing {tier}')
    await expect(jinja(template, ['vip'])).rejects.toThrow('The template uses [vip, tier], but the list has [vip]')
  })

  it.each([
    ['{% set total = price * 2 %}{{ total }}{{ rows[key].name }}', ['price', 'rows', 'key']],
    ['{% for k, v in pairs.items() %}{{ k }}{% else %}{{ empty }}{% endfor %}{{ v }}', ['pairs', 'empty', 'v']],
    ['{% macro row(a, b=fallback) %}{{ a }}{{ b }}{{ c }}{% endmacro %}{{ row(d, b=e) }}', ['fallback', 'c', 'd', 'e']],
    [
      '{{ xs | join(sep) }}{{ {"k": v} | tojson }}{{ a if b is defined and not c else none }}',
      ['xs', 'sep', 'v', 'b', 'c', 'a'],
    ],
    [
      '{% set ns = namespace(n=0) %}{% for i in range(count) %}{% set ns.n = ns.n + i %}{% endfor %}{# {{ no }} #}',
      ['count'],
    ],
  ])('finds the variables of %s', async (template, variables) => {
    expect((await jinja(template)).variables).toEqual(variables)
  })

  it('says when a template is wrong', async () => {
    await expect(jinja('{% if open %}')).rejects.toThrow('The Jinja template cannot be read')
    await expect(jinja('{{ range }}')).rejects.toThrow('"range" is a function in Jinja')
  })
})
