import type { Node, Place, Syntax } from './pattern-syntax.js'

/** The same limit as for RE2 patterns. A repeat of one character is a single step, whatever its count. */
const MAX_STEPS = 10_000

const tooLarge = (): RangeError => new RangeError(`the pattern is too large: the limit is ${MAX_STEPS} steps`)

/** A character class, with a precomputed table for ASCII. */
export class Characters {
  readonly #pattern: RegExp
  readonly #ascii: Uint8Array

  constructor(source: string, ignoreCase = false) {
    this.#pattern = new RegExp(source, ignoreCase ? 'iuy' : 'uy')
    this.#ascii = Uint8Array.from({ length: 128 }, (_, code) => this.#matchWithRegExp(String.fromCharCode(code), 0))
  }

  /** Returns the length of the character at `at` if it is in the class, or 0 otherwise. */
  widthAt(text: string, at: number): number {
    if (at >= text.length) return 0
    const code = text.charCodeAt(at)
    return code < 128 ? (this.#ascii[code] as number) : this.#matchWithRegExp(text, at)
  }

  #matchWithRegExp(text: string, at: number): number {
    this.#pattern.lastIndex = at
    return this.#pattern.test(text) ? this.#pattern.lastIndex - at : 0
  }
}

/**
 * One instruction of a program. Unless noted otherwise, execution continues with the next step. Slots store the bounds
 * of groups and the position where a loop iteration began.
 */
export type Step =
  | { readonly op: 'text'; readonly text: string }
  | { readonly op: 'run'; readonly characters: Characters; readonly min: number; readonly max: number }
  /** Tries `first`, and backtracks to `second` if that fails. */
  | { readonly op: 'fork'; first: number; second: number }
  | { readonly op: 'jump'; to: number }
  | { readonly op: 'mark'; readonly slot: number }
  /** Exits a loop whose last iteration matched the empty string. */
  | { readonly op: 'unless moved'; readonly slot: number; to: number }
  | { readonly op: 'unless matched'; readonly slot: number; to: number }
  | { readonly op: 'place'; readonly place: Place; readonly word: Characters }
  | { readonly op: 'reference'; readonly slot: number; readonly ignoreCase: boolean }
  /** Runs the following steps as a subpattern, starting `back` characters earlier, then continues at `to`. */
  | { readonly op: 'inner'; readonly back: number; readonly negated: boolean; readonly consumes: boolean; to: number }
  | { readonly op: 'done' }

export interface Program {
  readonly steps: readonly Step[]
  readonly slots: number
  /** Whether matching depends on earlier captures. If it does, failures cannot be memoized by step and position. */
  readonly dependsOnCaptures: boolean
}

export function compileProgram({ root, groups }: Syntax): Program {
  const steps: Step[] = []
  const classes = new Map<string, Characters>()
  let slots = 2 * (groups + 1)
  let textEnd = -1
  let emitted = 0

  function add<Added extends Step>(step: Added): Added {
    if (steps.push(step) > MAX_STEPS) throw tooLarge()
    return step
  }

  /** Returns the next step's index as a jump target, and stops text there from being merged with the text before. */
  function label(): number {
    textEnd = -1
    return steps.length
  }

  function charactersOf(source: string, ignoreCase = false): Characters {
    const key = `${ignoreCase} ${source}`
    const characters = classes.get(key) ?? new Characters(source, ignoreCase)
    classes.set(key, characters)
    return characters
  }

  function emit(node: Node): void {
    // Repeated literal text and empty repeats add no steps, so they need a separate limit.
    if (++emitted > 100 * MAX_STEPS) throw tooLarge()
    switch (node.kind) {
      case 'class':
        if (node.literal !== undefined) emitText(node.literal)
        else add({ op: 'run', characters: charactersOf(node.source, node.ignoreCase), min: 1, max: 1 })
        break
      case 'sequence':
        for (const item of node.items) emit(item)
        break
      case 'choice':
        emitChoice(node.items)
        break
      case 'repeat':
        emitRepeat(node)
        break
      case 'group':
        add({ op: 'mark', slot: 2 * node.number })
        emit(node.item)
        add({ op: 'mark', slot: 2 * node.number + 1 })
        break
      case 'atomic':
        emitInner(node.item, { back: 0, negated: false, consumes: true })
        break
      case 'look':
        emitInner(node.item, { back: node.behind ? fixedWidth(node.item) : 0, negated: node.negated, consumes: false })
        break
      case 'place':
        add({ op: 'place', place: node.place, word: charactersOf(node.word) })
        break
      case 'reference':
        add({ op: 'reference', slot: 2 * node.number, ignoreCase: node.ignoreCase })
        break
      case 'condition': {
        const test = add({ op: 'unless matched', slot: 2 * node.number + 1, to: 0 as number })
        emit(node.yes)
        const skip = add({ op: 'jump', to: 0 as number })
        test.to = label()
        emit(node.no)
        skip.to = label()
      }
    }
  }

  function emitText(text: string): void {
    const last = steps.at(-1)
    if (last?.op === 'text' && textEnd === steps.length) steps[textEnd - 1] = { op: 'text', text: last.text + text }
    else add({ op: 'text', text })
    textEnd = steps.length
  }

  function emitChoice(items: readonly Node[]): void {
    const exits = items.slice(0, -1).map((item) => {
      const fork = add({ op: 'fork', first: steps.length + 1, second: 0 as number })
      emit(item)
      const exit = add({ op: 'jump', to: 0 as number })
      fork.second = label()
      return exit
    })
    emit(items.at(-1) as Node)
    for (const exit of exits) exit.to = label()
  }

  function emitRepeat({ item, min, max, lazy }: Extract<Node, { kind: 'repeat' }>): void {
    if (item.kind === 'class' && !lazy) {
      add({ op: 'run', characters: charactersOf(item.source, item.ignoreCase), min, max })
      return
    }
    if (min > MAX_STEPS) throw tooLarge()
    for (let round = 0; round < min; round++) emit(item)
    const endless = max === Number.POSITIVE_INFINITY
    const slot = widthOf(item)[0] === 0 ? slots++ : undefined
    const forks: { first: number; second: number }[] = []
    const exits: { to: number }[] = []
    for (let round = min; round < (endless ? min + 1 : max); round++) {
      const start = label()
      forks.push(add({ op: 'fork', first: start + 1, second: start + 1 }))
      if (slot !== undefined) add({ op: 'mark', slot })
      emit(item)
      if (slot !== undefined) exits.push(add({ op: 'unless moved', slot, to: 0 as number }))
      if (endless) add({ op: 'jump', to: start })
    }
    for (const fork of forks) fork[lazy ? 'first' : 'second'] = label()
    for (const exit of exits) exit.to = label()
  }

  function emitInner(item: Node, how: { back: number; negated: boolean; consumes: boolean }): void {
    const inner = add({ op: 'inner', ...how, to: 0 as number })
    emit(item)
    add({ op: 'done' })
    inner.to = label()
  }

  emit({ kind: 'group', number: 0, item: root })
  add({ op: 'done' })
  return { steps, slots, dependsOnCaptures: steps.some(({ op }) => op === 'reference' || op === 'unless matched') }
}

function fixedWidth(node: Node): number {
  const [least, most] = widthOf(node)
  if (least === most) return least
  throw new SyntaxError('not a valid pattern: what a look-behind matches must have a fixed length')
}

/** Returns the minimum and maximum number of characters that the node can match. */
function widthOf(node: Node): readonly [number, number] {
  switch (node.kind) {
    case 'class':
      return [1, 1]
    case 'sequence':
      return node.items.map(widthOf).reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0])
    case 'choice':
      return node.items.map(widthOf).reduce(([a, b], [c, d]) => [Math.min(a, c), Math.max(b, d)])
    case 'condition':
      return widthOf({ kind: 'choice', items: [node.yes, node.no] })
    case 'repeat': {
      const [least, most] = widthOf(node.item)
      return [least * node.min, most && node.max && most * node.max]
    }
    case 'group':
    case 'atomic':
      return widthOf(node.item)
    case 'reference':
      return [0, Number.POSITIVE_INFINITY]
    default:
      return [0, 0]
  }
}
