import { formatNumber } from '../../../lib/text.js'
import { type Characters, compileProgram, type Program, type Step } from './pattern-program.js'
import { type Node, type Place, parsePattern } from './pattern-syntax.js'

/** The limit on steps plus characters for one search. Reaching it takes some tens of milliseconds. */
const MAX_SEARCH_WORK = 5_000_000
/** Memoization starts after this much work. An ordinary search finishes sooner and avoids the cost. */
const WORK_BEFORE_MEMO = 2000
const MAX_MEMO_BYTES = 8 * 1024 * 1024

/**
 * A regular expression in Python's syntax. RE2 has no back-references or look-around, and JavaScript's engine cannot be
 * interrupted, so this is a backtracking engine with memoization and a work limit.
 */
export class PythonPattern {
  readonly groups: number
  readonly names: ReadonlyMap<string, number>
  readonly #program: Program
  /** A substring that every match contains. Checking for it rejects most lines. */
  readonly #literal: string

  constructor(source: string) {
    const syntax = parsePattern(source)
    this.groups = syntax.groups
    this.names = syntax.names
    this.#program = compileProgram(syntax)
    this.#literal = literalsOf(syntax.root)
      .join('')
      .split('\0')
      .reduce((longest, each) => (each.length > longest.length ? each : longest))
  }

  /** Returns the first match and its groups, with null for an unmatched group. Throws if the work limit is exceeded. */
  search(text: string): (string | null)[] | undefined {
    if (!text.includes(this.#literal)) return undefined
    const search = new Search(this.#program, text)
    const first = this.#program.steps[1] as Step
    const lastStart = first.op === 'place' && first.place === 'start' ? 0 : text.length
    for (let start = 0; start <= lastStart; start += (text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1) {
      if (first.op === 'text') start = text.indexOf(first.text, start)
      if (start < 0) break
      if (search.match(0, start) >= 0) return Array.from({ length: this.groups + 1 }, (_, at) => search.group(2 * at))
    }
    return undefined
  }
}

/** Returns the characters that a match must contain, in order, with NUL wherever other text may come between them. */
function literalsOf(node: Node): string[] {
  if (node.kind === 'sequence') return node.items.flatMap(literalsOf)
  if (node.kind === 'group' || node.kind === 'atomic') return literalsOf(node.item)
  return [node.kind === 'class' ? (node.literal ?? '\0') : '\0']
}

class Search {
  readonly #program: Program
  readonly #text: string
  readonly #slots: number[]
  /**
   * The backtracking stack, in triples. A triple is either a step with the first and last position to try it at, or a
   * slot's bitwise complement with the slot's old value.
   */
  readonly #choices: number[] = []
  #work = 0
  #tried: Uint8Array | undefined

  constructor(program: Program, text: string) {
    this.#program = program
    this.#text = text
    this.#slots = new Array(program.slots).fill(-1)
  }

  group(slot: number): string | null {
    const end = this.#slots[slot + 1] as number
    return end < 0 ? null : this.#text.slice(this.#slots[slot], end)
  }

  /** Runs the program from step `first`. Returns the end of the match, or -1. */
  match(first: number, start: number): number {
    const choices = this.#choices
    const floor = choices.length
    choices.push(first, start, start)
    while (choices.length > floor) {
      const at = choices.pop() as number
      const least = choices.pop() as number
      const step = choices.pop() as number
      if (step < 0) {
        this.#slots[~step] = at
        continue
      }
      if (at > least) choices.push(step, least, before(this.#text, at))
      const end = this.#follow(step, at, first === 0)
      if (end < 0) continue
      // A subpattern is never retried, but its captures must be undone if the outer pattern backtracks.
      if (first > 0) this.#keepOnlyUndoEntries(floor)
      return end
    }
    return -1
  }

  /** Executes steps without backtracking. Returns the end of the match, or -1 as soon as a step fails. */
  #follow(from: number, start: number, outermost: boolean): number {
    const text = this.#text
    for (let next = from, at = start; at >= 0; ) {
      if (++this.#work > WORK_BEFORE_MEMO && this.#alreadyTried(next, at, outermost)) break
      const step = this.#program.steps[next++] as Step
      switch (step.op) {
        case 'text':
          at = text.startsWith(step.text, at) ? at + step.text.length : -1
          break
        case 'run':
          at = this.#run(step, next, at, outermost)
          break
        case 'fork':
          this.#choices.push(step.second, at, at)
          next = step.first
          break
        case 'jump':
          next = step.to
          break
        case 'mark':
          this.#choices.push(~step.slot, 0, this.#slots[step.slot] as number)
          this.#slots[step.slot] = at
          break
        case 'unless moved':
          if (this.#slots[step.slot] === at) next = step.to
          break
        case 'unless matched':
          if ((this.#slots[step.slot] as number) < 0) next = step.to
          break
        case 'place':
          if (!isAt(step.place, step.word, text, at)) at = -1
          break
        case 'reference':
          at = this.#matchReference(step, at)
          break
        case 'inner':
          at = this.#inner(step, next, at)
          next = step.to
          break
        case 'done':
          return at
      }
    }
    return -1
  }

  /** Consumes as many characters as possible, and records a backtracking point for consuming fewer. */
  #run(
    { characters, min, max }: Extract<Step, { op: 'run' }>,
    next: number,
    start: number,
    outermost: boolean,
  ): number {
    const text = this.#text
    // A run finds nothing new by starting at a position that it has passed, or by passing one where it has started.
    const tried = outermost && min <= 1 && max === Number.POSITIVE_INFINITY ? this.#tried : undefined
    let count = 0
    let at = start
    let least = min === 0 ? at : -1
    for (let width = 0; count < max; ) {
      if (tried && count > 0 && testAndSet(tried, (next - 1) * (text.length + 1) + at)) break
      width = characters.widthAt(text, at)
      if (width === 0) break
      at += width
      if (++count === min) least = at
    }
    this.#work += count
    if (count < min) return -1
    if (at > least) this.#choices.push(next, least, before(text, at))
    return at
  }

  #matchReference({ slot, ignoreCase }: Extract<Step, { op: 'reference' }>, at: number): number {
    const wanted = this.group(slot)
    if (wanted === null) return -1
    const found = this.#text.slice(at, at + wanted.length)
    this.#work += found.length >> 3
    return found === wanted || (ignoreCase && found.toLowerCase() === wanted.toLowerCase()) ? at + found.length : -1
  }

  #inner({ back, negated, consumes }: Extract<Step, { op: 'inner' }>, first: number, at: number): number {
    let start = at
    for (let left = back; left > 0 && start >= 0; left--) start = before(this.#text, start)
    this.#work += back
    const end = start < 0 ? -1 : this.match(first, start)
    if (end < 0 !== negated) return -1
    return consumes ? end : at
  }

  #keepOnlyUndoEntries(floor: number): void {
    const choices = this.#choices.splice(floor)
    for (let at = 0; at < choices.length; at += 3)
      if ((choices[at] as number) < 0) this.#choices.push(...choices.slice(at, at + 3))
  }

  /** A step that failed at a position will fail there again. Skipping it avoids exponential time on `(a+)+$`. */
  #alreadyTried(step: number, at: number, outermost: boolean): boolean {
    if (this.#work > MAX_SEARCH_WORK)
      throw new RangeError(`the pattern was stopped after ${formatNumber(MAX_SEARCH_WORK)} steps on one text`)
    const { steps, dependsOnCaptures } = this.#program
    const places = this.#text.length + 1
    if (!outermost || dependsOnCaptures || steps.length * places > 8 * MAX_MEMO_BYTES) return false
    this.#tried ??= new Uint8Array(Math.ceil((steps.length * places) / 8))
    return testAndSet(this.#tried, step * places + at)
  }
}

/** Sets a bit, and returns whether it was set already. */
function testAndSet(bits: Uint8Array, bit: number): boolean {
  const byte = bits[bit >> 3] as number
  bits[bit >> 3] = byte | (1 << (bit & 7))
  return byte === bits[bit >> 3]
}

/** Returns the index of the previous character, allowing for surrogate pairs. */
function before(text: string, at: number): number {
  return at >= 2 && (text.codePointAt(at - 2) as number) > 0xffff ? at - 2 : at - 1
}

function isAt(place: Place, word: Characters, text: string, at: number): boolean {
  switch (place) {
    case 'start':
      return at === 0
    case 'end':
      return at === text.length
    case 'last line end':
      return at === text.length || (at === text.length - 1 && text[at] === '\n')
    case 'line start':
      return at === 0 || text[at - 1] === '\n'
    case 'line end':
      return at === text.length || text[at] === '\n'
    default: {
      const boundary = (at > 0 && word.widthAt(text, before(text, at)) > 0) !== word.widthAt(text, at) > 0
      return boundary === (place === 'boundary')
    }
  }
}
