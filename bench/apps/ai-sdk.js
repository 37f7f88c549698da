import { createOpenAI } from '@ai-sdk/openai'
import { generateText } from 'ai'

export async function writeSong(topic, modelId, connection) {
  const model = createOpenAI(connection).chat(modelId)
  const title = await generateText({ model, prompt: `A song title about ${topic}` })
  return (await generateText({ model, prompt: `Lyrics for ${title.text}` })).text
}
