import { causes } from '../kernel/error-record.js'
import { ModelError } from '../kernel/errors.js'
import { type ModelCallOptions, type ModelEvent, noUsage } from '../kernel/model.js'
import { backoff } from '../kernel/timing.js'
import { BodySink } from './body-sink.js'
import { type Endpoint, endpointOf, redact } from './endpoint.js'
import { Failure } from './failure.js'
import { patientFetch } from './patient-fetch.js'
import { costOf } from './price.js'
import { Watchdog } from './watchdog.js'
import type { ReplyReader, Target } from './wire.js'

/**
 * Sends a request and reads its reply, for every wire, streamed or not. A failure is retried only while the caller has
 * been given nothing; after that it is thrown with what had arrived. It is one generator because each layer of those
 * costs about as much as parsing a chunk.
 */
export async function* exchange(
  target: Target,
  write: () => object,
  streaming: boolean,
  { signal, onRequest, onRetry }: ModelCallOptions = {},
): AsyncGenerator<ModelEvent> {
  const { provider, options } = target
  const { fetch = patientFetch, retries = 2, maxRetryWait = 60_000, price } = options
  const endpoint = endpointOf(target)
  const body = write()
  onRequest?.(body)
  // A redirect is not followed, since it could carry a key in a header to another host.
  const init: RequestInit = {
    method: 'POST',
    headers: endpoint.headers,
    body: JSON.stringify(body),
    redirect: 'manual',
  }
  const watchdog = new Watchdog(options.timeout, signal)

  try {
    for (let retried = 0; ; retried++) {
      const events: ModelEvent[] = []
      const reader = provider.wire.read(target, events)
      let hasGiven = false
      try {
        const response = await watchdog.send((signal) => fetch(endpoint.url, { ...init, signal }))
        const sink = new BodySink(response, reader, options.allowUnfinished)
        while (!sink.isOver) {
          sink.take(await watchdog.read(sink.bytes === 0 ? 'firstByte' : 'idle'))
          hasGiven ||= streaming && events.length > 0
          if (streaming) for (const event of events) yield event
          events.length = 0
        }
        if (sink.failure) throw sink.failure

        watchdog.release()
        const { usage, ...reply } = reader.result()
        if (streaming) for (const event of events) yield event
        yield { type: 'reply', reply: { ...reply, usage: usage ?? noUsage(), cost: costOf(usage, price) } }
        return
      } catch (failure) {
        signal?.throwIfAborted()
        watchdog.abandon()
        const error = toModelError(failure, target, endpoint, reader)
        const wait = error.retryAfter ?? backoff(retried, 500, Math.min(8000, maxRetryWait))
        const canWait = wait <= maxRetryWait && wait < watchdog.left
        if (hasGiven || !error.retryable || retried >= retries || !canWait) throw error
        onRetry?.(error, wait)
        await watchdog.sleep(wait)
      }
    }
  } finally {
    watchdog.close()
  }
}

const MAX_MESSAGE_LENGTH = 600

/** The only way out for a failure. It has no `cause`, since that may hold the request and so the key. */
function toModelError(thrown: unknown, target: Target, endpoint: Endpoint, reader: ReplyReader): ModelError {
  const { provider, model, options } = target
  const { message, details } = thrown instanceof Failure ? thrown : connectionFailure(thrown, endpoint)
  // Redacted before it is shortened, or half a key could be left.
  const safe = redact(`${provider.name}/${model} ${message}`, endpoint)
  const shown =
    safe.length > MAX_MESSAGE_LENGTH ? `${safe.slice(0, MAX_MESSAGE_LENGTH - 100)} … ${safe.slice(-100)}` : safe
  const { text, usage } = reader.result()
  const error = new ModelError(shown, {
    ...details,
    ...(details.providerCode && { providerCode: redact(details.providerCode, endpoint) }),
    ...((text || usage) && { partial: { text, usage, cost: costOf(usage, options.price) } }),
  })
  return options.retryable ? Object.assign(error, { retryable: options.retryable(error) }) : error
}

function connectionFailure(thrown: unknown, { host }: Endpoint): Failure {
  const root = causes(thrown).at(-1) as (Error & { code?: string }) | undefined
  const reason = root?.message || root?.code || thrown
  return new Failure(`has no connection to ${host} (${reason}). Check the address and that the server runs.`, {
    retryable: true,
  })
}
