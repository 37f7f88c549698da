const listeners = new WeakMap<AbortSignal, Set<() => void>>()

/**
 * Calls back when the signal aborts, and gives a function that stops listening. All callers share one listener, since
 * Node warns of a leak when a signal has more than ten, and one signal may well serve a thousand runs.
 */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const callbacks = listeners.get(signal) ?? new Set()
  listeners.set(signal, callbacks.add(callback))
  signal.addEventListener('abort', tellAll)
  return () => {
    callbacks.delete(callback)
    if (callbacks.size === 0) signal.removeEventListener('abort', tellAll)
  }
}

function tellAll(this: AbortSignal): void {
  for (const callback of listeners.get(this) ?? []) callback()
}
