import { scripted } from 'plainflow/testing'
import { expect, it } from 'vitest'
import { collect } from '../../test/support/runs.js'

it('gives its replies in order, keeps the requests, and fails after the last', async () => {
  const model = scripted(['One two', { toolCalls: [{ name: 'ping' }] }, new Error('down')])
  const events = await collect(model.stream('Hi there'))
  expect(events).toMatchObject([
    { text: 'One ' },
    { text: 'two' },
    { reply: { text: 'One two', usage: { input: 2, output: 2 }, cost: 0 } },
  ])
  expect(await model.generate({ system: 'S', messages: [] })).toMatchObject({
    finish: 'tool_calls',
    message: { role: 'assistant', content: [{ type: 'tool_call', name: 'ping', arguments: {} }] },
  })
  await expect(model.generate('Third')).rejects.toThrow('down')
  await expect(model.generate('Fourth')).rejects.toThrow('no reply for request 4')
  expect(model.requests[0]).toEqual({ messages: [{ role: 'user', content: 'Hi there' }] })
})

it('stops its delay when it is aborted', async () => {
  const late = scripted(['late'], { delay: 3_600_000 })
  await expect(late.generate('Hi', { signal: AbortSignal.timeout(1) })).rejects.toThrow(/timeout/)
})
