/** Matches one character. The class is in JavaScript's syntax, because that engine has the Unicode tables. */
export interface CharacterClass {
  readonly kind: 'class'
  readonly source: string
  readonly ignoreCase: boolean
  /** Set if the class matches only this exact text. */
  readonly literal?: string
}

export type Place = 'start' | 'end' | 'last line end' | 'line start' | 'line end' | 'boundary' | 'no boundary'

export type Node =
  | CharacterClass
  | { readonly kind: 'sequence' | 'choice'; readonly items: readonly Node[] }
  | { readonly kind: 'repeat'; readonly item: Node; readonly min: number; readonly max: number; readonly lazy: boolean }
  | { readonly kind: 'group'; readonly item: Node; readonly number: number }
  | { readonly kind: 'atomic'; readonly item: Node }
  | { readonly kind: 'look'; readonly item: Node; readonly behind: boolean; readonly negated: boolean }
  | { readonly kind: 'place'; readonly place: Place; readonly word: string }
  | { readonly kind: 'reference'; readonly number: number; readonly ignoreCase: boolean }
  | { readonly kind: 'condition'; readonly number: number; readonly yes: Node; readonly no: Node }

export interface Syntax {
  readonly root: Node
  readonly groups: number
  readonly names: ReadonlyMap<string, number>
}

const MAX_DEPTH = 100
const EMPTY: Node = { kind: 'sequence', items: [] }
const UNICODE_CLASSES = { d: '\\p{Nd}', w: '\\p{L}\\p{N}_', s: '\\p{White_Space}\\x1c-\\x1f' }
const ASCII_CLASSES = { d: '0-9', w: 'a-zA-Z0-9_', s: '\\t-\\r ' }
const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, f: 12, n: 10, r: 13, t: 9, v: 11 }
const PLACES: Readonly<Record<string, Place>> = { A: 'start', Z: 'end', z: 'end', b: 'boundary', B: 'no boundary' }

/** Parses a regular expression as Python's `re` module does. */
export function parsePattern(source: string): Syntax {
  return new Parser(source).parse()
}

class Parser {
  readonly #source: string
  readonly #names = new Map<string, number>()
  #at = 0
  #groups = 0
  #depth = 0
  #flags = ''

  constructor(source: string) {
    this.#source = source
  }

  parse(): Syntax {
    const root = this.#choice()
    if (this.#at < this.#source.length) this.#fail('a ")" closes nothing')
    return { root, groups: this.#groups, names: this.#names }
  }

  get #classes(): typeof ASCII_CLASSES {
    return this.#flags.includes('a') ? ASCII_CLASSES : UNICODE_CLASSES
  }

  #choice(): Node {
    const items = this.#branches()
    return items.length === 1 ? (items[0] as Node) : { kind: 'choice', items }
  }

  #branches(): Node[] {
    const branches = [this.#sequence()]
    while (this.#take(/\|/y)) branches.push(this.#sequence())
    return branches
  }

  #sequence(): Node {
    const items: Node[] = []
    while (this.#skipLayout() && !'|)'.includes(this.#source.charAt(this.#at))) {
      const flags = this.#take(/\(\?([aimsux]+)\)/y)
      if (flags) this.#flags += flags[1]
      else items.push(this.#repeated(this.#atom()))
    }
    return { kind: 'sequence', items }
  }

  /** Skips comments, and white space in verbose mode. Returns whether any input remains. */
  #skipLayout(): boolean {
    while (this.#take(/\(\?#[^)]*\)/y) || (this.#flags.includes('x') && this.#take(/[ \t-\r]+|#.*/y)));
    return this.#at < this.#source.length
  }

  #repeated(item: Node): Node {
    this.#skipLayout()
    const [sign, least, comma, most] = this.#take(/[*+?]|\{(?!\})(\d*)(?:(,)(\d*))?\}/y) ?? []
    if (sign === undefined) return item
    const min = sign === '+' ? 1 : Number(least ?? 0)
    const max = sign === '?' ? 1 : least !== undefined && !comma ? min : Number(most || Number.POSITIVE_INFINITY)
    if (min > max) this.#fail('the least of a repeat is above its most')
    const [manner] = this.#take(/[?+]/y) ?? []
    const repeat: Node = { kind: 'repeat', item, min, max, lazy: manner === '?' }
    return manner === '+' ? { kind: 'atomic', item: repeat } : repeat
  }

  #atom(): Node {
    if (this.#take(/[*+?]|\{(?:\d+(?:,\d*)?|,\d*)\}/y)) this.#fail('there is nothing to repeat')
    if (this.#take(/\(/y)) return this.#group()
    if (this.#take(/\[/y)) return this.#set()
    if (this.#take(/\./y)) return this.#class(this.#flags.includes('s') ? '[^]' : '[^\\n]')
    const multiline = this.#flags.includes('m')
    if (this.#take(/\^/y)) return this.#place(multiline ? 'line start' : 'start')
    if (this.#take(/\$/y)) return this.#place(multiline ? 'line end' : 'last line end')
    const [, place] = this.#take(/\\([AZzbB])/y) ?? []
    if (place) return this.#place(PLACES[place] as Place)
    const [, number] = this.#take(/\\(?![0-7]{3})([1-9]\d?)/y) ?? []
    if (number) return this.#reference(number)
    const member = this.#member()
    if (typeof member === 'string') return this.#class(member)
    const node = this.#class(`[${escaped(member)}]`)
    return node.ignoreCase ? node : { ...node, literal: String.fromCodePoint(member) }
  }

  #group(): Node {
    const [, name] = this.#take(/\?P=([^)]*)\)/y) ?? []
    if (name !== undefined) return this.#reference(name)
    if (++this.#depth > MAX_DEPTH) this.#fail(`groups are nested more than ${MAX_DEPTH} deep`)
    const outerFlags = this.#flags
    const node = this.#groupBody()
    if (!this.#take(/\)/y)) this.#fail('a "(" is not closed')
    this.#flags = outerFlags
    this.#depth--
    return node
  }

  #groupBody(): Node {
    const [scoped, on = '', off = ''] = this.#take(/\?([aimsux]*)(?:-([imsx]+))?:/y) ?? []
    if (scoped) {
      const dropped = on.includes('u') ? `${off}a` : off
      this.#flags = [...this.#flags, ...on].filter((flag) => !dropped.includes(flag)).join('')
      return this.#choice()
    }
    const [look, behind, sense] = this.#take(/\?(<?)([=!])/y) ?? []
    if (look) return { kind: 'look', item: this.#choice(), behind: behind === '<', negated: sense === '!' }
    if (this.#take(/\?>/y)) return { kind: 'atomic', item: this.#choice() }
    const [, tested] = this.#take(/\?\(([^)]*)\)/y) ?? []
    if (tested !== undefined) {
      const number = this.#numberOf(tested)
      const [yes = EMPTY, no = EMPTY, third] = this.#branches()
      return third ? this.#fail('a condition has more than two branches') : { kind: 'condition', number, yes, no }
    }
    const [, name] = this.#take(/\?P?<([\p{L}_][\p{L}\p{N}_]*)>/uy) ?? []
    if (this.#take(/\?/y)) this.#fail('this "(?" is not known')
    const number = ++this.#groups
    if (name !== undefined && this.#names.has(name)) this.#fail(`two groups are called ${name}`)
    if (name !== undefined) this.#names.set(name, number)
    return { kind: 'group', number, item: this.#choice() }
  }

  #set(): Node {
    const negated = this.#take(/\^/y) !== undefined
    const members: string[] = []
    do {
      if (this.#at >= this.#source.length) this.#fail('a "[" is not closed')
      const first = this.#member()
      const last = this.#take(/-(?=[^\]])/y) ? this.#member() : undefined
      if (last === undefined) members.push(typeof first === 'string' ? first : `[${escaped(first)}]`)
      else if (typeof first === 'string' || typeof last === 'string' || first > last) this.#fail('a range is wrong')
      else members.push(`[${escaped(first)}-${escaped(last)}]`)
    } while (!this.#take(/\]/y))
    return this.#class(negated ? `(?!${members.join('|')})[^]` : members.join('|'))
  }

  /** Returns a code point, or the source of a class such as `\d`. */
  #member(): number | string {
    const [plain] = this.#take(/[^\\]|\\[^\da-zA-Z]/uy) ?? []
    if (plain) return plain.codePointAt(plain.startsWith('\\') ? 1 : 0) as number
    const [, hex, octal, letter = ''] =
      this.#take(/\\(?:(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([0-7]{1,3})|(.))/y) ??
      this.#fail('it ends with a backslash')
    if (hex || octal) return hex ? Number.parseInt(hex.slice(1), 16) : Number.parseInt(octal as string, 8)
    const members = this.#classes[letter.toLowerCase() as 'd']
    if (members) return `[${letter < 'a' ? '^' : ''}${members}]`
    return CONTROLS[letter] ?? this.#fail(`the escape \\${letter} is not known`)
  }

  #class(source: string): CharacterClass {
    return { kind: 'class', source, ignoreCase: this.#flags.includes('i') }
  }

  #place(place: Place): Node {
    return { kind: 'place', place, word: `[${this.#classes.w}]` }
  }

  #reference(group: string): Node {
    return { kind: 'reference', number: this.#numberOf(group), ignoreCase: this.#flags.includes('i') }
  }

  #numberOf(group: string): number {
    const number = this.#names.get(group) ?? Number(group)
    return number >= 1 && number <= this.#groups ? number : this.#fail(`there is no group ${group} before this`)
  }

  #take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.#at
    const match = pattern.exec(this.#source) ?? undefined
    if (match) this.#at = pattern.lastIndex
    return match
  }

  #fail(why: string): never {
    throw new SyntaxError(`not a valid pattern: ${why}, at character ${this.#at}`)
  }
}

function escaped(codePoint: number): string {
  return `\\u{${codePoint.toString(16)}}`
}
