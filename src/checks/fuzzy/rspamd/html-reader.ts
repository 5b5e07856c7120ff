// Reads HTML as Rspamd does, and as stored format 1 did. Stored hashes depend on every quirk, so none may be mended.
import type { TokenizerCallbacks } from 'htmlparser2'
import { type Colour, looksAlike, parseColour, UNKNOWN } from '../../../formats/html/colour.js'
import { VOID_TAGS } from '../../../formats/html/tags.js'
import { lazyPackage } from '../../../lib/lazy.js'
import { parseStyle, type Style, StyleSheet } from './html-style.js'

/** Receives the visible content of a page and lays it out as text. */
export interface Layout {
  readonly length: number
  /** Receives all the text between two tags. `blank` text takes up space but is invisible. */
  text(text: string, blank: boolean): void
  /** Called when an element opens and again when it closes. `start` is the value of `length` when it opened. */
  edge(name: string, start: number): void
  image(alt: string): void
}

/** The ways in which HTML parsing may differ from a browser's. Rspamd's hashes depend on its own quirks. */
interface Dialect {
  /** If false, only `display`, a font size of 0 and well-formed colours count as ways to hide text. */
  readonly detectsAllHiding: boolean
  /** Whether an end tag that skips an open element ends the whole page. Text after the last tag is then omitted. */
  readonly stopsAtMisnestedTag: boolean
  /** Tags beyond this number are skipped. */
  readonly maxTags: number
  /** The text that `&nbsp;` is replaced with. */
  readonly nbsp: string
}

const htmlparser = lazyPackage<typeof import('htmlparser2')>('htmlparser2')
const words = (text: string): string[] => text.split(' ')

const UNRENDERED = new Set(words('title style script object'))
const STYLING = new Set(words('style class id color bgcolor background text hidden alt'))
const MAX_DEPTH = 1000

interface Element {
  readonly name: string
  readonly colour: Colour
  readonly background: Colour
  readonly gone: boolean
  readonly blank: boolean
  /** The offset of the element's text in the layout. */
  readonly start: number
}

const PAGE: Element = {
  name: '',
  colour: [0, 0, 0, 255],
  background: [255, 255, 255, 255],
  gone: false,
  blank: false,
  start: 0,
}

export function readHtml(html: string, dialect: Dialect, layout: Layout): void {
  const tokenizer = new (htmlparser().Tokenizer)({ decodeEntities: true }, new Reader(html, dialect, layout))
  tokenizer.write(html)
  tokenizer.end()
}

class Reader implements TokenizerCallbacks {
  readonly #layout: Layout
  readonly #html: string
  readonly #dialect: Dialect
  readonly #sheet = new StyleSheet()
  readonly #open: Element[] = []
  #current = PAGE
  #pageEnded = false
  #run = ''
  #tags = 0
  #tag = ''
  #attributes: Record<string, string> | undefined
  #attribute: string | undefined

  constructor(html: string, dialect: Dialect, layout: Layout) {
    this.#layout = layout
    this.#html = html
    this.#dialect = dialect
  }

  ontext(start: number, end: number): void {
    if (this.#current.name === 'style') this.#sheet.add(this.#html.slice(start, end))
    else this.#run += this.#html.slice(start, end)
  }

  ontextentity(codePoint: number): void {
    this.#run += codePoint === 0xa0 ? this.#dialect.nbsp : String.fromCodePoint(codePoint)
  }

  onopentagname(start: number, end: number): void {
    this.#flush()
    this.#tag = this.#html.slice(start, end).toLowerCase()
    this.#attributes = undefined
  }

  onattribname(start: number, end: number): void {
    const name = this.#html.slice(start, end).toLowerCase()
    this.#attribute = STYLING.has(name) ? name : undefined
    if (this.#attribute === undefined) return
    this.#attributes ??= {}
    this.#attributes[name] = ''
  }

  onattribdata(start: number, end: number): void {
    if (this.#attribute && this.#attributes) this.#attributes[this.#attribute] += this.#html.slice(start, end)
  }

  onattribentity(codePoint: number): void {
    if (this.#attribute && this.#attributes) this.#attributes[this.#attribute] += String.fromCodePoint(codePoint)
  }

  onopentagend(): void {
    if (++this.#tags > this.#dialect.maxTags) return
    const name = this.#tag
    // A new cell closes the previous one. Otherwise an unclosed white font in one cell would hide all the rest.
    if (this.#dialect.detectsAllHiding && (name === 'td' || name === 'th')) this.#closeCell()
    const element = this.#element(name, this.#attributes)
    if (!element.gone) this.#layout.edge(name, element.start)
    if (name === 'img' && this.#attributes?.alt && !element.gone) this.#layout.image(this.#attributes.alt)
    if (VOID_TAGS.has(name) || this.#open.length >= MAX_DEPTH) return
    this.#current = element
    this.#open.push(element)
  }

  onselfclosingtag(): void {
    this.onopentagend()
  }

  onclosetag(start: number, end: number): void {
    this.#flush()
    const name = this.#html.slice(start, end).toLowerCase()
    const depth = this.#open.findLastIndex((element) => element.name === name)
    if (this.#dialect.stopsAtMisnestedTag && this.#endsPage(name, depth)) {
      this.#pageEnded = true
      this.#closeFrom(0)
    } else if (depth >= 0) this.#closeFrom(depth)
    else if (this.#dialect.detectsAllHiding) this.#layout.edge(name, 0)
  }

  oncomment(): void {
    this.#flush()
  }

  onend(): void {
    if (!this.#pageEnded || this.#open.length > 0) this.#flush()
    this.#closeFrom(0)
  }

  onattribend(): void {}
  oncdata(): void {}
  ondeclaration(): void {}
  onprocessinginstruction(): void {}

  #flush(): void {
    if (this.#run !== '' && !this.#current.gone) this.#layout.text(this.#run, this.#current.blank)
    this.#run = ''
  }

  #endsPage(name: string, depth: number): boolean {
    if (depth < 0) return name === 'html' && !this.#pageEnded
    // If anything precedes `<html>`, it is treated as an ordinary element.
    return depth < this.#open.length - 1 || (name === 'html' && depth === 0 && /^<html/i.test(this.#html))
  }

  #closeCell(): void {
    const depth = this.#open.findLastIndex(({ name }) => name === 'td' || name === 'th' || name === 'table')
    if (depth >= 0 && this.#open[depth]?.name !== 'table') this.#closeFrom(depth)
  }

  #closeFrom(depth: number): void {
    while (this.#open.length > depth) {
      const { name, start, gone } = this.#open.pop() as Element
      if (!gone) this.#layout.edge(name, start)
      this.#current = this.#open.at(-1) ?? PAGE
    }
  }

  #element(name: string, attributes: Readonly<Record<string, string>> | undefined): Element {
    const parent = this.#current
    const { detectsAllHiding } = this.#dialect
    const style = attributes || this.#sheet.rules.size > 0 ? this.#styleOf(name, attributes ?? {}) : {}
    // A link does not inherit its colour: the browser chooses one.
    const colour = style.colour ?? (detectsAllHiding && name === 'a' ? UNKNOWN : parent.colour)
    const own = style.background?.[3] === 0 ? undefined : style.background
    const background = detectsAllHiding && style.hasBackgroundImage ? UNKNOWN : (own ?? parent.background)
    const gone =
      parent.gone || UNRENDERED.has(name) || style.gone === true || (detectsAllHiding && style.concealed === true)
    const blank =
      colour === parent.colour && background === parent.background ? parent.blank : looksAlike(colour, background)
    return { name, colour, background, gone, blank, start: this.#layout.length }
  }

  #styleOf(name: string, attributes: Readonly<Record<string, string>>): Style {
    const {
      color = name === 'body' ? attributes.text : undefined,
      bgcolor,
      background,
      hidden,
      id,
      style: inline,
    } = attributes
    const style: Style = {}
    const reads = (colour: string): boolean => this.#dialect.detectsAllHiding || !/^[\da-f]+$/i.test(colour)
    if (color !== undefined && reads(color)) style.colour = parseColour(color)
    if (bgcolor !== undefined && reads(bgcolor)) style.background = parseColour(bgcolor)
    if (background) style.hasBackgroundImage = true
    if (hidden !== undefined) style.concealed = true
    const { rules } = this.#sheet
    if (rules.size > 0) {
      const classes = attributes.class?.toLowerCase().split(/\s+/, 20) ?? []
      for (const key of [name, ...classes.map((each) => `.${each}`), `#${id?.toLowerCase()}`])
        Object.assign(style, rules.get(key))
    }
    return inline ? Object.assign(style, parseStyle(inline)) : style
  }
}
