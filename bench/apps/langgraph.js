import { Annotation, START, StateGraph } from '@langchain/langgraph/web'
import { ChatOpenAI } from '@langchain/openai'

export async function writeSong(topic, modelId, { apiKey, ...configuration }) {
  const model = new ChatOpenAI({ model: modelId, apiKey, configuration, useResponsesApi: false })
  const ask = async (prompt) => (await model.invoke(prompt)).content
  const song = new StateGraph(Annotation.Root({ topic: Annotation(), title: Annotation(), lyrics: Annotation() }))
    .addNode('name', async (state) => ({ title: await ask(`A song title about ${state.topic}`) }))
    .addNode('write', async (state) => ({ lyrics: await ask(`Lyrics for ${state.title}`) }))
    .addEdge(START, 'name')
    .addEdge('name', 'write')
    .compile()
  return (await song.invoke({ topic })).lyrics
}
