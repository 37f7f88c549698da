import { timed } from '../harness.js'
import { MODEL, post, QUESTION, tokens, wholeReply } from '../mock-openai.js'
import { nearFloor } from '../targets.js'

const parts = tokens(50)
const connection = wholeReply(parts)

export default {
  title: 'One call',
  unit: 'ms',
  measure: timed(),
  // Code that runs once a call takes thousands of calls to be optimised.
  warmUps: 10,
  expected: parts.join(''),
  targets: { Plainflow: nearFloor(3) },
  contenders: {
    async Plainflow() {
      const { openai } = await import('plainflow/models')
      const model = openai(MODEL, { ...connection, api: 'chat' })
      return async () => (await model.generate(QUESTION)).text
    },

    async 'OpenAI SDK'() {
      const { OpenAI } = await import('openai')
      const client = new OpenAI(connection)
      return async () => {
        const messages = [{ role: 'user', content: QUESTION }]
        return (await client.chat.completions.create({ model: MODEL, messages })).choices[0].message.content
      }
    },

    async LangChain() {
      const { ChatOpenAI } = await import('@langchain/openai')
      const { apiKey, ...configuration } = connection
      const model = new ChatOpenAI({ model: MODEL, apiKey, configuration, useResponsesApi: false })
      return async () => (await model.invoke(QUESTION)).content
    },

    async 'AI SDK'() {
      const { generateText } = await import('ai')
      const { createOpenAI } = await import('@ai-sdk/openai')
      const model = createOpenAI(connection).chat(MODEL)
      return async () => (await generateText({ model, prompt: QUESTION })).text
    },

    Floor: () => async () => (await (await post(connection)).json()).choices[0].message.content,
  },
}
