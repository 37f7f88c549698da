// npx plainflow run examples/soundtrack.ts --input '{"topic": "friendship"}'
import { flow, llm, step } from 'plainflow'
import { model } from 'plainflow/models'

const writer = model(process.env.PLAINFLOW_MODEL ?? 'openai/gpt-5.4-mini', { maxTokens: 2000 })

export default flow({
  name: 'soundtrack',
  answer: 'lyrics',
  steps: {
    lyrics: llm({ model: writer, prompt: 'Lyrics for {song}, about {characters}' }),
    title: llm({ model: writer, prompt: 'A title for a film about {topic}' }),
    song: llm({ model: writer, prompt: 'A song title for {title}' }),
    characters: llm({ model: writer, prompt: 'Two characters for {title}' }),
    words: step({ needs: ['lyrics'], run: ({ lyrics }: { lyrics: string }) => lyrics.split(' ').length }),
  },
})
