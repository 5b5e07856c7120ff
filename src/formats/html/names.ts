const ALPHABET = 'abcdefghijklmnopqrstuvwxyz123456'
/** Each character's place in the alphabet, in either case, plus 1. Any other character has 0. */
const PLACES = Uint8Array.from(
  { length: 128 },
  (_, code) => ALPHABET.indexOf(String.fromCharCode(code).toLowerCase()) + 1,
)
const [ROW, UNKNOWN, START] = [ALPHABET.length + 1, 0, 1]

/**
 * A trie that recognises names without regard to case. A page has thousands of tags and attributes, and this finds them
 * without making a string of each.
 */
export class Names<Name extends string> {
  /** For each node, a row with its child for each character. */
  readonly #children: Uint16Array
  readonly #names: (Name | undefined)[] = [undefined, undefined]

  constructor(names: readonly Name[]) {
    this.#children = new Uint16Array(ROW * (names.join('').length + 2))
    for (const name of names) {
      let node = START
      for (const letter of name) {
        const at = ROW * node + ALPHABET.indexOf(letter) + 1
        node = this.#children[at] ||= this.#names.push(undefined) - 1
      }
      this.#names[node] = name
    }
  }

  /** Returns the name that the text has from `start` to `end`, in lowercase, if it is a known one. */
  find(text: string, start: number, end: number): Name | undefined {
    let node = START
    for (let at = start; at < end && node !== UNKNOWN; at++) {
      const code = text.charCodeAt(at)
      node = code < PLACES.length ? (this.#children[ROW * node + (PLACES[code] as number)] as number) : UNKNOWN
    }
    return this.#names[node]
  }
}
