// A chat on one thread in Postgres, for the rows that measure what a thread takes to store.
import assert from 'node:assert/strict'
import { MODEL, streamedReply, wholeReply } from './mock-openai.js'
import { checkpointerOn, storedBytes } from './postgres.js'
import { median, quantity } from './report.js'

const THREAD = 'chat'
const TURNS_TIMED = 9

/** The messages that a thread must hold after these turns. */
export function messagesOf(turns) {
  return turns.flatMap(({ question, answer }) => [
    { role: 'user', content: question },
    { role: 'assistant', content: answer },
  ])
}

/** Takes every turn, loads the thread over a new connection, and gives the tables' size after the first and last. */
export async function converse({ url, reply, open }, turns) {
  let current
  const connection = { ...reply([]), fetch: () => current.fetch() }
  const { say } = await open(connection)
  let first
  const times = []
  for (const { question, answer, id } of turns) {
    current = reply(answer.split(/(?= )/), id)
    const start = performance.now()
    await say(question)
    times.push(performance.now() - start)
    first ??= await storedBytes(url)
  }
  const messages = await (await open(connection)).load()
  const [last, usual] = [times.at(-1), median(times.slice(-TURNS_TIMED))].map((ms) => quantity(ms, 'ms'))
  const note = `turn ${turns.length.toLocaleString('en')} took ${last}; the median of the last ${TURNS_TIMED} is ${usual}.`
  return { messages, first, bytes: await storedBytes(url), note }
}

export async function plainflowChat(url) {
  const { append, graph, readRun } = await import('plainflow')
  const { openai } = await import('plainflow/models')
  const { postgresStore } = await import('plainflow/postgres')

  async function open(connection) {
    const model = openai(MODEL, { ...connection, api: 'chat' })
    const chat = graph({
      name: 'chat',
      state: { messages: [] },
      merge: { messages: append },
      nodes: { answer: async ({ messages }, ctx) => ({ messages: [(await ctx.generate(model, messages)).message] }) },
      start: 'answer',
    })
    const store = postgresStore(url)
    return {
      say: (content) => chat.run({ messages: [{ role: 'user', content }] }, { store, thread: THREAD }),
      async load() {
        const [{ runId, state }] = await chat.history({ store, thread: THREAD, limit: 1 })
        // The size counts only if the stored trace is whole.
        const [{ body, raw }] = (await readRun(store, runId)).trace.children[0].children
        assert.deepEqual(body.messages, state.messages.slice(0, -1))
        assert.equal(raw.choices[0].message.content, state.messages.at(-1).content)
        return state.messages
      },
    }
  }
  return { url, reply: streamedReply, open }
}

/** `field` names the export of LangGraph that holds the messages. */
export async function langGraphChat(url, field) {
  const { START, StateGraph, StateSchema, [field]: messages } = await import('@langchain/langgraph')
  const { ChatOpenAI } = await import('@langchain/openai')
  const roles = { human: 'user', ai: 'assistant' }
  const config = { durability: 'sync', configurable: { thread_id: THREAD } }

  async function open({ apiKey, ...configuration }) {
    const model = new ChatOpenAI({ model: MODEL, apiKey, configuration, useResponsesApi: false })
    const chat = new StateGraph(new StateSchema({ messages }))
      .addNode('answer', async (state) => ({ messages: [await model.invoke(state.messages)] }))
      .addEdge(START, 'answer')
      .compile({ checkpointer: await checkpointerOn(url) })
    return {
      say: (content) => chat.invoke({ messages: [{ role: 'user', content }] }, config),
      async load() {
        const { values } = await chat.getState(config)
        return values.messages.map(({ type, content }) => ({ role: roles[type], content }))
      },
    }
  }
  return { url, reply: wholeReply, open }
}
