const PIECES_PER_BLOCK = 256

/** Text that arrives a token at a time. With `+=` the engine keeps every piece apart, at some 30 bytes each. */
export class GrowingText {
  #joined = ''
  #pieces: string[] = []

  add(piece: string): this {
    if (this.#pieces.push(piece) === PIECES_PER_BLOCK) this.toString()
    return this
  }

  toString(): string {
    this.#joined += this.#pieces.join('')
    this.#pieces = []
    return this.#joined
  }
}
