import { MAX_DEPTH, strictJson } from './strict-json.js'

type Container = unknown[] | Record<string, unknown>

/** A container that has not closed. It joins its parent when it does, and never changes after that. */
interface Frame {
  container: Container
  /** In an object, the key of the value that is being read. */
  key: string
  size: number
}

/** Parses one JSON object or array a character at a time. It allows trailing commas and line breaks in strings. */
export class GrowingJson {
  status: 'open' | 'closed' | 'broken' = 'open'
  /** 2 once it has a string, 1 once it has a comma, and 0 while it could be a citation such as `[1]`. */
  rank = 0
  /** Goes up whenever a snapshot would differ. */
  version = 0
  /** How many members a snapshot has to copy. */
  copyCost = 0

  readonly #frames: Frame[] = []
  #root: unknown
  #expects: 'value' | 'key' | 'colon' | 'comma' = 'value'
  /** The number or literal being read. */
  #word = ''
  /** The string being read, without the escape or surrogate pair that is half read. */
  #string: string | undefined
  #escape = ''
  #surrogate = ''

  get depth(): number {
    return this.#frames.length
  }

  /** Takes the next character. The first must be an opening bracket. */
  write(char: string): void {
    if (this.#string !== undefined) this.#inString(char)
    else if (this.#expects === 'value' && /[\w.+-]/.test(char)) this.#word += char
    else {
      if (this.#word) this.#endWord()
      if (this.status === 'open' && char > ' ') this.#punctuate(char)
    }
  }

  /** The value so far. It shares the finished parts with earlier snapshots. */
  snapshot(): unknown {
    let value: unknown = this.#root ?? (this.#expects === 'value' ? this.#string : undefined)
    for (const { container, key } of this.#frames.toReversed()) {
      const copy = Array.isArray(container) ? container.slice() : { ...container }
      if (value !== undefined) put({ container: copy, key }, value)
      value = copy
    }
    return value
  }

  #punctuate(char: string): void {
    const expects = this.#expects
    const inArray = Array.isArray(this.#frames.at(-1)?.container)
    const member = inArray ? 'value' : 'key'
    if (char === '"' && (expects === 'value' || expects === 'key')) {
      this.#string = ''
      this.rank = 2
      if (expects === 'value') this.version++
    } else if ((char === '[' || char === '{') && expects === 'value' && this.depth < MAX_DEPTH) {
      this.#frames.push({ container: char === '[' ? [] : {}, key: '', size: 0 })
      this.#expects = char === '[' ? 'value' : 'key'
      this.version++
    } else if (char === (inArray ? ']' : '}') && (expects === 'comma' || expects === member)) {
      const { container, size } = this.#frames.pop() as Frame
      this.copyCost -= size
      this.#add(container)
    } else if (char === ',' && expects === 'comma') {
      this.#expects = member
      this.rank ||= 1
    } else if (char === ':' && expects === 'colon') {
      this.#expects = 'value'
    } else {
      this.status = 'broken'
    }
  }

  #inString(char: string): void {
    if (this.#escape || char === '\\') {
      this.#escape += char
      if (this.#escape.length < (this.#escape[1] === 'u' ? 6 : 2)) return
      const decoded = strictJson(`"${this.#escape}"`)
      this.#escape = ''
      if (typeof decoded === 'string') this.#append(decoded)
      else this.status = 'broken'
    } else if (char === '"') {
      this.#endString()
    } else {
      this.#append(char)
    }
  }

  #append(char: string): void {
    const isHalf = char >= '\ud800' && char <= '\udbff'
    const shown = this.#surrogate + (isHalf ? '' : char)
    this.#surrogate = isHalf ? char : ''
    this.#string += shown
    if (shown && this.#expects === 'value') this.version++
  }

  #endString(): void {
    if (this.#surrogate) this.#append('')
    const string = this.#string as string
    this.#string = undefined
    if (this.#expects === 'value') {
      this.#add(string)
    } else {
      const frame = this.#frames.at(-1) as Frame
      frame.key = string
      this.#expects = 'colon'
    }
  }

  #endWord(): void {
    const value = strictJson(this.#word)
    this.#word = ''
    if (value === undefined) {
      this.status = 'broken'
    } else {
      this.#add(value)
      this.version++
    }
  }

  #add(value: unknown): void {
    const frame = this.#frames.at(-1)
    this.#expects = 'comma'
    if (frame) {
      put(frame, value)
      frame.size++
      this.copyCost++
    } else {
      this.#root = value
      this.status = 'closed'
    }
  }
}

function put({ container, key }: Pick<Frame, 'container' | 'key'>, value: unknown): void {
  if (Array.isArray(container)) container.push(value)
  // Assigning to `__proto__` would set the prototype.
  else Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true })
}
