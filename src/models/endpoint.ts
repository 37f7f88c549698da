import { UsageError } from '../kernel/errors.js'
import type { Target } from './wire.js'

export interface Endpoint {
  url: string
  headers: Record<string, string>
  /** The host alone, which is safe to show. */
  host: string
  /** What must never appear in an error. */
  secrets: string[]
}

/** Any other header may hold a key. */
const PUBLIC_HEADERS = /^(accept|content-type|user-agent|(http-)?referer|x-title)$/i

/** Works out where a request goes and with what key. The environment is read here, at each call, and not at import. */
export function endpointOf({ provider, options }: Target): Endpoint {
  const { name, keyVariable, urlVariable, toBaseURL } = provider
  const fromEnvironment = environment(urlVariable)
  const ownURL = options.baseURL ?? (fromEnvironment && toBaseURL ? toBaseURL(fromEnvironment) : fromEnvironment)
  const base = ownURL ?? provider.baseURL ?? ''
  const url = URL.canParse(base) ? new URL(base) : undefined
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new UsageError(
      `${name} needs an address like http://localhost:8000/v1, with no password in it. Set ${urlVariable} or pass \`baseURL\`.`,
    )
  }
  url.pathname = url.pathname.replace(/\/?$/, provider.wire.path)

  const key = options.apiKey?.trim() || environment(keyVariable)
  const headers: Record<string, string> = { 'content-type': 'application/json' }
  const secrets = url.search ? [...url.searchParams.values()] : []
  const given = Object.entries({ ...(key && { authorization: `Bearer ${key}` }), ...options.headers })
  for (const [header, value] of given) {
    // `fetch` would refuse it too, but with the value in its message.
    if (/[^ -~]/.test(value))
      throw new UsageError(
        `The key or "${header}" header for ${name} has a line break or a non-ASCII character. Copy it again.`,
      )
    headers[header.toLowerCase()] = value
    if (!PUBLIC_HEADERS.test(header)) secrets.push(value.replace(/^(Bearer|Basic) /, ''))
  }
  if (provider.needsKey && !ownURL && !headers.authorization) {
    throw new UsageError(`There is no API key for ${name}. Set ${keyVariable} or pass \`apiKey\`.`)
  }
  return { url: url.href, headers, host: url.host, secrets }
}

/** Anything shorter is a stand-in such as "ollama", and hiding it would only garble the message. */
const SHORTEST_SECRET = 8

export function redact(text: string, { secrets }: Endpoint): string {
  return secrets.reduce(
    (rest, secret) => (secret.length < SHORTEST_SECRET ? rest : rest.replaceAll(secret, '[redacted]')),
    text,
  )
}

function environment(variable: string): string | undefined {
  return globalThis.process?.env?.[variable]?.trim() || undefined
}
