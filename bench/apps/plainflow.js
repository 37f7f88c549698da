import { flow, llm } from 'plainflow'
import { openai } from 'plainflow/models'

export async function writeSong(topic, modelId, connection) {
  const model = openai(modelId, { ...connection, api: 'chat' })
  const song = flow({
    steps: {
      title: llm({ model, prompt: 'A song title about {topic}' }),
      lyrics: llm({ model, prompt: 'Lyrics for {title}' }),
    },
  })
  return (await song.run({ topic })).lyrics
}
