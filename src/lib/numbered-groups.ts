/** A pattern whose named groups are read by number: V8 takes longer to build `groups` than to match a line. */
export class NumberedGroups {
  readonly pattern: RegExp
  readonly #names: readonly string[]

  /** All capturing groups of the pattern must be named. */
  constructor({ source, flags }: RegExp) {
    const named = /\(\?<(\w+)>/g
    this.#names = Array.from(source.matchAll(named), ([, name = '']) => name)
    this.pattern = new RegExp(source.replace(named, '('), flags)
  }

  /** Returns the group's number. For an unknown name, returns a number past the last group. */
  numberOf(name: string): number {
    return this.#names.indexOf(name) + 1 || this.#names.length + 1
  }
}
