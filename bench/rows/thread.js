import { converse, langGraphChat, messagesOf, plainflowChat } from '../chat.js'
import { conversation, MESSAGE_LENGTH } from '../conversation.js'
import { withPostgres } from '../postgres.js'
import { atMost } from '../targets.js'

const TURNS = 200
const turns = conversation(TURNS)

export default {
  title: `A ${TURNS}-turn thread with ${(TURNS * 2 * MESSAGE_LENGTH) / 1000} KB of text`,
  unit: 'bytes',
  around: withPostgres,
  async measure(run, check) {
    const { messages, bytes, note } = await run()
    check(messages)
    return { value: bytes, note }
  },
  warmUps: 0,
  rounds: 1,
  expected: messagesOf(turns),
  targets: { Plainflow: atMost(2_000_000, 'LangGraph') },
  contenders: {
    Plainflow: (url) => async () => converse(await plainflowChat(url), turns),

    LangGraph: (url) => async () => converse(await langGraphChat(url, 'MessagesValue'), turns),

    // An experimental option that stores each step's new messages in place of the whole list.
    'LangGraph, delta channel': (url) => async () => converse(await langGraphChat(url, 'MessagesDeltaValue'), turns),

    Floor: () => () => {
      const messages = messagesOf(turns)
      return { messages, bytes: Buffer.byteLength(messages.map(({ content }) => content).join('')) }
    },
  },
}
