const WRAPPED = /^(?:(\*{1,3}|_{1,3}|["'`])((?:(?!\1).)+)\1|“([^”]+)”)$/

/** Takes off the spaces, quotes and Markdown emphasis that surround the whole of `text`. */
export function unwrap(text: string): string {
  const match = WRAPPED.exec(text.trim())
  const inside = match?.[2] ?? match?.[3]
  // Underscores around one word are part of a name such as `__init__`, and what is in backticks is literal.
  if (!inside || /^__[a-z_]+__$/.test(text.trim())) return text.trim()
  return match?.[1] === '`' ? inside.trim() : unwrap(inside)
}
