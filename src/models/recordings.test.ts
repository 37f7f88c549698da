import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { ModelError } from 'plainflow'
import { compatible } from 'plainflow/models'
import { describe, expect, it } from 'vitest'
import { inPieces } from '../../test/support/chat-server.js'
import { collect } from '../../test/support/runs.js'
import { hasSharedData, sharedData } from '../../test/support/shared.js'

const folder = join(sharedData, 'recordings/openai-chat')
const exchanges = (hasSharedData ? readdirSync(folder) : []).flatMap((file) => {
  const { kind, exchanges } = JSON.parse(readFileSync(join(folder, file), 'utf8'))
  return kind === 'chat' ? exchanges.map((exchange, at) => ({ ...exchange, name: `${file} ${at + 1}` })) : []
})

/** A model that gives the recorded response, with its body cut into pieces of these sizes. */
function replaying({ status, contentType, body }, sizes) {
  const bytes = new TextEncoder().encode(body)
  const pieces = []
  for (let at = 0, turn = 0; at < bytes.length; at += pieces.at(-1).length)
    pieces.push(bytes.subarray(at, at + sizes[turn++ % sizes.length]))
  const fetch = async () => inPieces(pieces, { status, headers: { 'content-type': contentType } })
  return compatible('recorded', { baseURL: 'http://127.0.0.1/v1', fetch, retries: 0 })
}

async function streamed(model) {
  const events = await collect(model.stream('Hi'))
  const { reply } = events.at(-1)
  for (const type of ['text', 'reasoning'])
    expect(events.flatMap((event) => (event.type === type ? [event.text] : [])).join('')).toBe(reply[type])
  return reply
}

describe.skipIf(!hasSharedData)('recorded replies of real providers', () => {
  it('are there', () => expect(exchanges.length).toBeGreaterThan(40))

  it.each(exchanges)(
    '$name reads the same whole, streamed and cut at random bytes',
    async ({ response, expect: { error, ...expected } }) => {
      const cuts = fc.sample(fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 5 }), { seed: 4, numRuns: 3 })
      const whole = replaying(response, [Number.POSITIVE_INFINITY])
      for (const read of [
        () => whole.generate('Hi'),
        ...[whole, ...cuts.map((sizes) => replaying(response, sizes))].map((model) => () => streamed(model)),
      ]) {
        const result = await read().catch((thrown) => thrown)
        if (error) {
          expect(result).toBeInstanceOf(ModelError)
          expect(result.status).toBe(error.status)
          expect(result.message).toContain(error.messageIncludes)
        } else {
          expect(result).toMatchObject(expected)
          if (expected.toolCalls)
            expect(result.toolCalls.map((call) => call.arguments)).toEqual(
              expected.toolCalls.map((call) => call.arguments),
            )
          expect(new Set(result.toolCalls.map(({ id }) => id).filter(Boolean)).size).toBe(result.toolCalls.length)
        }
      }
    },
  )
})
