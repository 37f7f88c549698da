import { toBase64 } from '../../kernel/base64.js'
import { UsageError } from '../../kernel/errors.js'
import type { MediaPart, Message, Part } from '../../kernel/message.js'
import type { PlainRequest } from '../../kernel/model-call.js'
import { readableJson } from '../../kernel/printable.js'
import type { Target } from '../wire.js'

export function writeChatRequest(request: PlainRequest, { provider, model }: Target, streaming: boolean): object {
  const { system, messages, tools, toolChoice, output } = request
  const fields = {
    model,
    messages: [...(system ? [{ role: 'system', content: system }] : []), ...messages.flatMap(writeMessage)],
    temperature: request.temperature,
    top_p: request.topP,
    [provider.maxTokensField ?? 'max_tokens']: request.maxTokens,
    stop: request.stop,
    seed: request.seed,
    reasoning_effort: request.reasoning,
    tools: tools?.length
      ? tools.map(({ input, ...described }) => ({ type: 'function', function: { ...described, parameters: input } }))
      : undefined,
    tool_choice: typeof toolChoice === 'object' ? { type: 'function', function: toolChoice } : toolChoice,
    response_format: output && { type: 'json_schema', json_schema: { name: 'output', schema: output } },
    ...(streaming && { stream: true, stream_options: { include_usage: true } }),
  }
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined))
}

function writeMessage({ role, content }: Message): object[] {
  if (role === 'tool') {
    const results = typeof content === 'string' ? [] : content.filter((part) => part.type === 'tool_result')
    if (results.length === 0)
      throw new UsageError("A tool message needs parts like { type: 'tool_result', id, result }.")
    return results.map(({ id, result }) => ({
      role,
      tool_call_id: id,
      content: typeof result === 'string' ? result : (readableJson(result) ?? ''),
    }))
  }
  if (typeof content === 'string') return [{ role, content }]

  const calls = content.filter((part) => part.type === 'tool_call')
  const shown = content.filter(({ type }) => type !== 'tool_call' && type !== 'reasoning')
  const isText = shown.every((part) => part.type === 'text')
  const written = isText ? shown.map(({ text }) => text).join('\n') : shown.map(writePart)
  if (calls.length === 0) return [{ role, content: written }]
  const toolCalls = calls.map(({ id, name, arguments: given }) => ({
    id,
    type: 'function',
    function: { name, arguments: JSON.stringify(given) },
  }))
  return [{ role, content: written || null, tool_calls: toolCalls }]
}

function writePart(part: Part): object {
  if (part.type === 'text') return { type: 'text', text: part.text }
  if (part.type === 'image') return { type: 'image_url', image_url: { url: part.url ?? dataURL(part) } }
  if (part.type !== 'file')
    throw new UsageError(`A part of type "${part.type}" cannot be sent here. Use text, image or file.`)
  const data = part.url?.startsWith('data:') ? part.url : dataURL(part)
  return { type: 'file', file: { filename: part.name ?? 'file.pdf', file_data: data } }
}

function dataURL({ type, data, mediaType }: MediaPart): string {
  if (!mediaType || (typeof data !== 'string' && !ArrayBuffer.isView(data))) {
    throw new UsageError(
      `This ${type} part needs \`data\` (bytes or base64) and a \`mediaType\`. Only an image can go by \`url\`.`,
    )
  }
  return `data:${mediaType};base64,${typeof data === 'string' ? data : toBase64(data)}`
}
