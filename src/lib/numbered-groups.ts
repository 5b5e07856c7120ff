/** A pattern whose named groups are read by number: V8 takes longer to build `groups` than to match a line. */
export class NumberedGroups {
  readonly pattern: RegExp
  readonly #names: readonly string[]

  /** All of its groups must be named. */
  constructor({ source, flags }: RegExp) {
    const named = /\(\?<(\w+)>/g
    this.#names = Array.from(source.matchAll(named), ([, name = '']) => name)
    this.pattern = new RegExp(source.replace(named, '('), flags)
  }

  /** Past the last group, if there is none of that name. */
  numberOf(name: string): number {
    return this.#names.indexOf(name) + 1 || this.#names.length + 1
  }
}
