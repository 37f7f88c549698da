interface Dispatcher {
  dispatch(options: object, handler: object): boolean
  readonly isMockActive?: boolean | undefined
}

function current(version: 1 | 2): Dispatcher | undefined {
  return (globalThis as unknown as Record<symbol, Dispatcher>)[Symbol.for(`undici.globalDispatcher.${version}`)]
}

const dispatcher: Dispatcher = {
  dispatch(options, handler) {
    // Each version of the dispatcher takes its own kind of handler.
    const next = ('onRequestStart' in handler && current(2)) || (current(1) as Dispatcher)
    return next.dispatch({ ...options, headersTimeout: 0, bodyTimeout: 0 }, handler)
  },
  get isMockActive() {
    return (current(2) ?? current(1))?.isMockActive
  },
}

/**
 * Node's `fetch` gives up after five silent minutes, whatever our own limits are. This passes each request to the
 * dispatcher that it would have used, proxy and all, with those two timers off. Other runtimes ignore the option.
 */
export function patientFetch(url: string, init: RequestInit): Promise<Response> {
  return fetch(url, { ...init, dispatcher } as RequestInit)
}
