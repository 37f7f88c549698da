import { consoleObserver, llm, step } from 'plainflow'
import { scripted } from 'plainflow/testing'
import { describe, expect, it, vi } from 'vitest'
import { collect, forever, gate, sleep } from '../../test/support/runs.js'

const retry = { times: 1, delay: 1 }
const say = (...pieces) => llm({ model: scripted(() => ({ text: pieces })), prompt: 'Speak' })

describe('events', () => {
  it('cover the whole tree in order, with each token, and end with one finish', async () => {
    const model = scripted([{ text: ['Hel', 'lo'], reasoning: 'hm' }])
    const greet = step({
      name: 'greet',
      async run(_, ctx) {
        ctx.emit({ progress: 1 })
        return (await ctx.generate(model, 'Hi')).text
      },
    })
    const run = greet.start()
    const events = await collect(run)
    expect(events.map(({ name, type, text }) => `${name} ${type} ${text ?? ''}`.trim())).toEqual([
      'greet start',
      'greet data',
      'scripted start',
      'scripted reasoning hm',
      'scripted text Hel',
      'scripted text lo',
      'scripted usage',
      'scripted end',
      'greet end',
      'greet finish',
    ])
    expect(events.every(({ runId }) => runId === run.id)).toBe(true)
    expect(events.at(-1)).toMatchObject({ status: 'done', output: 'Hello', usage: { output: 2 } })
    expect((await run.result).trace.data).toEqual([{ progress: 1 }])
  })

  it('give a late reader the text so far, and then each token', async () => {
    const [said, go] = [gate(), gate()]
    const run = step({
      async run(_, { write }) {
        write('a')
        write('b')
        said.open()
        await go.opened
        write('c')
        write('d')
      },
    }).start()
    await said.opened
    const reading = collect(run.text())
    go.open()
    expect(await reading).toEqual(['ab', 'c', 'd'])
    expect(await collect(run.text())).toEqual(['abcd'])
  })

  it('join the tokens that a slow reader has not taken, and lose none', async () => {
    const chatter = (letter) =>
      step({
        async run(_, ctx) {
          for (let n = 0; n < 50_000; n++) await ctx.write(`${letter}${n} `)
        },
      })
    const run = step({ run: (_, ctx) => Promise.all([ctx.run(chatter('a')), ctx.run(chatter('b'))]) }).start()
    const texts = {}
    let count = 0
    for await (const event of run) {
      await run.result
      count++
      if (event.type === 'text') texts[event.span] = (texts[event.span] ?? '') + event.text
    }
    const expected = (letter) => Array.from({ length: 50_000 }, (_, n) => `${letter}${n} `).join('')
    expect(texts[1] === expected('a') && texts[2] === expected('b')).toBe(true)
    expect(count).toBeLessThan(1100)
  })

  it('let a reader leave early while the run goes on', async () => {
    const run = say('a', 'b', 'c').start()
    for await (const _ of run.text()) break
    expect(await run.result).toMatchObject({ status: 'done', output: 'abc' })
  })

  it('end a cancelled run with the usage so far, and keep the text that had come', async () => {
    const stalling = {
      id: 'stalling',
      async *stream() {
        yield { type: 'text', text: 'So far' }
        await forever()
      },
    }
    const run = step({
      run: (_, ctx) => ctx.generate(scripted(['one two']), 'Hi').then(() => ctx.generate(stalling, 'More')),
    }).start()
    const finishes = []
    for await (const event of run) {
      if (event.text === 'So far') run.cancel()
      if (event.type === 'finish') finishes.push(event)
    }
    expect(finishes).toMatchObject([{ status: 'cancelled', usage: { output: 2 } }])
    expect((await run.result).trace.children[1].partial).toBe('So far')
  })
})

describe('text', () => {
  const textOf = async (made, input) => collect(made.start(input).text())

  it('comes only from the child that is named as the answer', async () => {
    const run = async (_, ctx) => {
      await ctx.generate(scripted(['aside']), 'Hi')
      await ctx.run(say('draft'), {}, { name: 'draft' })
      await ctx.run(say('fi', 'nal'), {}, { name: 'final' })
    }
    expect(await textOf(step({ answer: 'final', run }))).toEqual(['fi', 'nal'])
    expect(await textOf(step({ run }))).toEqual(['aside'])
  })

  it("is the output's text, once, if none streamed", async () => {
    expect(await textOf(step({ run: () => 'plain' }))).toEqual(['plain'])
    expect(await textOf(step({ run: () => ({ text: 'field' }) }))).toEqual(['field'])
    expect(await textOf(step({ run: () => 42 }))).toEqual([])
  })

  it('throws when the run fails', async () => {
    await expect(textOf(llm({ model: scripted([new Error('429')]), prompt: 'Hi' }))).rejects.toThrow('429')
  })

  it('throws when a signal cuts it short', async () => {
    await expect(
      collect(
        step({ run: forever })
          .start(0, { signal: AbortSignal.timeout(1) })
          .text(),
      ),
    ).rejects.toThrow('was cancelled')
  })

  it('keeps apart the words of calls that stream together', async () => {
    const model = scripted(({ text }) => ({ text: Array.from({ length: text === 'b' ? 2 : 4 }, () => text) }))
    const three = step({ run: (_, ctx) => Promise.all(['a', 'b', 'c'].map((text) => ctx.generate(model, text))) })
    expect((await textOf(three)).join('')).toBe('aaaabbcccc')
  })

  it('is reset by a retry', async () => {
    const model = scripted([{ text: ['Hel'], error: new Error('lost') }, 'Hello'])
    const run = llm({ model, prompt: 'Hi', retry }).start()
    const [events, live] = await Promise.all([collect(run), collect(run.text())])
    expect(
      events.filter(({ answer, type }) => answer && type !== 'start').map(({ text, type }) => text ?? type),
    ).toEqual(['Hel', 'reset', 'Hello'])
    expect(live.join('')).toBe('Hel\nHello')
    expect(await collect(run.text())).toEqual(['Hello'])
  })
})

describe('observers', () => {
  it('get the start, usage, error and end of every step and model', async () => {
    const seen = []
    const ask = llm({ name: 'ask', model: scripted([new Error('busy'), 'ok']), prompt: 'Hi', retry })
    await ask.run(
      {},
      { observers: [({ name, type }) => /^(start|usage|error|end)$/.test(type) && seen.push(`${name} ${type}`)] },
    )
    expect(seen).toEqual([
      'ask start',
      'scripted start',
      'scripted error',
      'scripted end',
      'ask error',
      'scripted start',
      'scripted usage',
      'scripted end',
      'ask end',
    ])
  })

  it('cannot break a run or each other, and are reported once', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const sound = vi.fn()
    const observers = [() => JSON.parse('{'), () => Promise.reject(new Error('later')), sound]
    expect(await step({ run: () => 1 }).run(0, { observers })).toBe(1)
    await sleep(1)
    expect(sound).toHaveBeenCalledTimes(3)
    expect(warn).toHaveBeenCalledOnce()
    warn.mockRestore()
  })

  it('include one for the console, which prints text as text', async () => {
    const lines = []
    const model = scripted(['\u001b[2Jhi\u009b'], { price: { input: 1000, output: 1000 } })
    await llm({ name: 'greet\u0007', model, prompt: 'Hi {who}' }).run(
      { who: 'you' },
      { observers: [consoleObserver({ log: (line) => lines.push(line) })] },
    )
    expect(lines.map((line) => line.replace(/after \S+ m?s/, 'after T'))).toEqual([
      '[greet\\u0007] start {"who":"you"}',
      '[greet\\u0007 > scripted] start {"messages":[{"role":"user","content":"Hi you"}]}',
      '[greet\\u0007 > scripted] usage 2 in, 1 out, $0.003000',
      '[greet\\u0007 > scripted] done after T "\\u001b[2Jhi\\u009b"',
      '[greet\\u0007] done after T "\\u001b[2Jhi\\u009b"',
    ])
  })
})
