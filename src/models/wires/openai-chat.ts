import type { Wire } from '../wire.js'
import { ChatReader } from './openai-chat-reply.js'
import { writeChatRequest } from './openai-chat-request.js'

/** OpenAI's chat completions, which most other servers speak too. */
export const openaiChat: Wire = {
  path: '/chat/completions',
  write: writeChatRequest,
  read: (target, events) => new ChatReader(target, events),
}
