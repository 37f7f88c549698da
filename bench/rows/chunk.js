import { timed } from '../harness.js'
import { MODEL, post, QUESTION, streamedReply, tokens } from '../mock-openai.js'
import { nearFloor } from '../targets.js'

// Enough that the cost of the call around them is a small share.
const parts = tokens(1000)
const connection = streamedReply(parts)

async function joinText(stream, textOf = (text) => text) {
  let text = ''
  for await (const item of stream) text += textOf(item) ?? ''
  return text
}

export default {
  title: 'One streamed chunk',
  unit: 'ms',
  measure: timed({ per: parts.length }),
  expected: parts.join(''),
  targets: { 'Plainflow, `model.stream`': nearFloor(2), 'Plainflow, `run.text()`': nearFloor(3) },
  contenders: {
    async 'Plainflow, `model.stream`'() {
      const { openai } = await import('plainflow/models')
      const model = openai(MODEL, { ...connection, api: 'chat' })
      return () => joinText(model.stream(QUESTION), (event) => (event.type === 'text' ? event.text : ''))
    },

    async 'Plainflow, `run.text()`'() {
      const { llm } = await import('plainflow')
      const { openai } = await import('plainflow/models')
      const answer = llm({ model: openai(MODEL, { ...connection, api: 'chat' }), prompt: '{question}' })
      return () => joinText(answer.start({ question: QUESTION }).text())
    },

    async 'OpenAI SDK'() {
      const { OpenAI } = await import('openai')
      const client = new OpenAI(connection)
      return async () => {
        const messages = [{ role: 'user', content: QUESTION }]
        const stream = await client.chat.completions.create({ model: MODEL, messages, stream: true })
        return joinText(stream, (chunk) => chunk.choices[0]?.delta.content)
      }
    },

    async LangChain() {
      const { ChatOpenAI } = await import('@langchain/openai')
      const { apiKey, ...configuration } = connection
      const model = new ChatOpenAI({ model: MODEL, apiKey, configuration, useResponsesApi: false })
      return async () => joinText(await model.stream(QUESTION), (chunk) => chunk.content)
    },

    async 'AI SDK'() {
      const { streamText } = await import('ai')
      const { createOpenAI } = await import('@ai-sdk/openai')
      const model = createOpenAI(connection).chat(MODEL)
      return () => joinText(streamText({ model, prompt: QUESTION }).textStream)
    },

    // Read, decode, parse. It counts on each read being one whole event, which a real client cannot.
    Floor: () => async () => {
      const reader = (await post(connection, { stream: true })).body.getReader()
      const decoder = new TextDecoder()
      let text = ''
      for (let read = await reader.read(); !read.done; read = await reader.read()) {
        const data = decoder.decode(read.value, { stream: true }).slice('data: '.length)
        if (!data.startsWith('[DONE]')) text += JSON.parse(data).choices[0]?.delta.content ?? ''
      }
      return text
    },
  },
}
