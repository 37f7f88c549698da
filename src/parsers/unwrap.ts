const WRAPPED = /^(?:(\*{1,3}|_{1,3}|["'`])((?:(?!\1).)+)\1|“([^”]+)”)$/

/** Takes off the spaces, quotes and Markdown emphasis that surround the whole of `text`. */
export function unwrap(text: string): string {
  const match = WRAPPED.exec(text.trim())
  const inside = match?.[2] ?? match?.[3]
  return inside ? unwrap(inside) : text.trim()
}
