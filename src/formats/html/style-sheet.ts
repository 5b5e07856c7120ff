import { memoized } from '../../lib/keyed-table.js'
import { forEachMatch } from '../../lib/text.js'
import { type Declarations, parseDeclarations, withoutCssComments } from './declarations.js'

/** An element, as far as a selector can tell it from others. */
export interface Selectable {
  readonly name: string
  /** Its classes and its id, written as in a selector: `.class` and `#id`. */
  readonly marks: readonly string[]
  readonly parent: Selectable | undefined
}

/** A selector, from its last element to its first. */
interface Selector {
  /** The element's name, classes and id. */
  readonly needs: readonly string[]
  readonly ancestor: Selector | undefined
  /** Whether `ancestor` must be the parent. */
  readonly direct: boolean
}

interface Rule extends Declarations {
  readonly selector: Selector
  /** The specificity, and then the position in the sheet. */
  readonly rank: number
}

const MAX_RULES = 5000
/** The most comparisons of a selector with an element in one page. Later elements get only their own style. */
const MAX_COMPARISONS = 250_000
const MAX_CLASSES = 20
const SIMPLE_SELECTOR = /^[\w*.#> \t\r\n-]{1,200}$/
const EVERY_SCREEN = /^\s*@media\s+(?:only\s+)?(?:all|screen)\s*$/

/** The rules of a page's `<style>` elements whose selectors consist of names, classes, ids, spaces and `>`. */
export class StyleSheet {
  // A page repeats its styles. A cache that outlived the page would gain little, and cause full garbage collections.
  readonly parseInline = memoized(parseDeclarations, MAX_RULES)
  /** The rules, each under one thing that its element needs. */
  readonly #rules = new Map<string, Rule[]>()
  /** The classes and ids that the selectors name. */
  readonly #marks = new Set<string>()
  #count = 0
  #comparisons = 0

  get isEmpty(): boolean {
    return this.#count === 0
  }

  add(css: string): void {
    const open: string[] = []
    let conditional = 0
    for (const [, text = '', brace] of withoutCssComments(css.toLowerCase()).matchAll(/([^{}]*)([{}]|$)/g)) {
      const selectors = brace === '{' ? text.slice(text.lastIndexOf(';') + 1) : open.pop()
      if (selectors === undefined) continue
      if (brace === '{') open.push(selectors)
      // Rules for some screens only are skipped, as other screens show the text.
      if (selectors.includes('@') && !EVERY_SCREEN.test(selectors)) conditional += brace === '{' ? 1 : -1
      else if (brace !== '{' && conditional === 0) this.#addRule(selectors, parseDeclarations(text))
    }
  }

  /** Returns the marks of an element that has these attributes, as far as any selector names them. */
  marksOf(classes: string | undefined, id: string | undefined): readonly string[] {
    const marks: string[] = []
    if (this.#marks.size === 0) return marks
    if (classes) for (const name of classesIn(classes.toLowerCase())) marks.push(`.${name}`)
    if (id) marks.push(`#${id.toLowerCase()}`)
    return marks.filter((mark) => this.#marks.has(mark))
  }

  /** Returns the declarations that apply to an element. Later ones override earlier ones. */
  rulesFor(element: Selectable): Declarations[] {
    const found: Rule[] = []
    this.#collect('*', element, found)
    this.#collect(element.name, element, found)
    for (const mark of element.marks) this.#collect(mark, element, found)
    return found.length > 1 ? found.sort((a, b) => a.rank - b.rank) : found
  }

  #collect(key: string, element: Selectable, found: Rule[]): void {
    const rules = this.#comparisons < MAX_COMPARISONS ? this.#rules.get(key) : undefined
    if (rules) for (const rule of rules) if (this.#matches(rule.selector, element)) found.push(rule)
  }

  #addRule(selectors: string, declarations: Declarations | undefined): void {
    if (!declarations) return
    for (const text of selectors.split(',', 100)) {
      const selector = this.#count < MAX_RULES && SIMPLE_SELECTOR.test(text.trim()) ? parseSelector(text) : undefined
      if (!selector) continue
      for (const mark of text.match(/[.#][\w-]+/g) ?? []) this.#marks.add(mark)
      const key = selector.needs.at(-1) ?? '*'
      const rules = this.#rules.get(key) ?? []
      rules.push({
        normal: declarations.normal,
        important: declarations.important,
        selector,
        rank: specificityOf(selector) * MAX_RULES + this.#count++,
      })
      this.#rules.set(key, rules)
    }
  }

  #matches({ needs, ancestor, direct }: Selector, element: Selectable): boolean {
    if (++this.#comparisons > MAX_COMPARISONS) return false
    for (const need of needs) if (need !== element.name && !element.marks.includes(need)) return false
    if (!ancestor) return true
    for (let above = element.parent; above; above = direct ? undefined : above.parent)
      if (this.#matches(ancestor, above)) return true
    return false
  }
}

function classesIn(attribute: string): string[] {
  return /\s/.test(attribute) ? attribute.trim().split(/\s+/, MAX_CLASSES) : [attribute]
}

function parseSelector(text: string): Selector | undefined {
  let selector: Selector | undefined
  forEachMatch(text.trim(), /\s*(>)?\s*([^\s>]+)/g, ({ 1: arrow, 2: compound = '' }) => {
    selector = { needs: compound.match(/[.#]?[\w-]+/g) ?? [], ancestor: selector, direct: arrow !== undefined }
  })
  return selector
}

function specificityOf({ needs, ancestor }: Selector): number {
  const own = needs.reduce((sum, need) => sum + (need[0] === '#' ? 10_000 : need[0] === '.' ? 100 : 1), 0)
  return own + (ancestor ? specificityOf(ancestor) : 0)
}
