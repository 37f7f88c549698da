import { expect, it } from 'vitest'
import { execute } from './support/command.js'

it.each([
  ['never comes', ''],
  ['takes one event and stalls', 'await run[Symbol.asyncIterator]().next()'],
  ['keeps up', 'for await (const _ of run.text());'],
])('streams a million tokens in a 48 MB heap when the reader %s', async (_, read) => {
  const script = `
    import { llm } from 'plainflow'
    import { compatible } from 'plainflow/models'
    const encode = (text) => new TextEncoder().encode(text)
    const piece = encode('data: {"choices":[{"delta":{"content":"word"}}]}\\n\\n'.repeat(1000))
    const body = ReadableStream.from([...Array(1000).fill(piece), encode('data: [DONE]\\n\\n')])
    const fetch = async () => new Response(body, { headers: { 'content-type': 'text/event-stream' } })
    const run = llm({ model: compatible('m', { baseURL: 'http://127.0.0.1', fetch }), prompt: 'Hi' }).start()
    ${read}
    console.log(String((await run.result).output.length))`
  const ran = await execute(process.execPath, ['--max-old-space-size=48', '--input-type=module', '-e', script])
  expect(ran).toEqual({ code: 0, stdout: '4000000\n', stderr: '' })
})
