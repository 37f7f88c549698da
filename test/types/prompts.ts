import { fewShot, jinja, llm, type Message, prompt } from 'plainflow'
import { scripted } from 'plainflow/testing'
import { same } from './same.js'

const ask = prompt('Answer as {"ok": true}. { x } {{literal}} {3} {a-b} {…} {"a":{question}} {movie.title} {größe}')
same<('question' | 'movie' | 'größe')[]>()(ask.variables)
same<string>()(ask.render({ question: 1, movie: { title: 'Up', year: 2009 }, größe: null }))
// @ts-expect-error the movie has no title
ask.render({ question: 1, movie: { year: 2009 }, größe: 1 })
// @ts-expect-error a misspelt variable
prompt('{topic}').render({ topik: '' })
// @ts-expect-error an unused variable
prompt('{topic}').render({ topic: '', spare: '' })
// @ts-expect-error undefined fills nothing
prompt('{topic}').render({ topic: undefined })
prompt('No variables').render()
prompt('{list.0} {list.length}').render({ list: ['a'] })
prompt(String('unknown')).render({ anything: 1 })

const rest = prompt('{a} {b.c}').partial({ a: 1 })
same<'b'[]>()(rest.variables)
// @ts-expect-error no such variable
prompt('{a}').partial({ b: 1 })

const chat = prompt([
  { role: 'system', content: '{tone}' },
  { slot: 'history' },
  {
    role: 'user',
    content: [
      { type: 'text', text: '{q}' },
      { type: 'image', data: '{photo}', mediaType: 'image/png' },
    ],
  },
])
same<('tone' | 'history' | 'q' | 'photo')[]>()(chat.variables)
same<Message[]>()(
  fewShot(chat, [{ input: { q: '' }, output: '' }]).render({ tone: '', history: [], q: '', photo: new Uint8Array() }),
)
// @ts-expect-error a wrong role
prompt([{ role: 'human', content: '' }])

const guarded = await jinja('{% if vip %}{{ tier }}{% endif %}', ['vip', 'tier'])
// @ts-expect-error the variable inside the condition is needed too
llm({ model: scripted([]), prompt: guarded }).run({ vip: true })
llm({ model: scripted([]), prompt: rest, system: prompt('{s}') }).run({ b: { c: 1 }, s: '' })
