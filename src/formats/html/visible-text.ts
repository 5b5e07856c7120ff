import { type Line, lineOf, MAX_EMPTY_LINES, MAX_LINES } from '../line.js'
import { childOf, type Element, laysOutText, ROOT, showsText } from './element.js'
import { type Attributes, scanHtml, type TagHandler } from './scanner.js'
import { StyleSheet } from './style-sheet.js'
import { BLOCK_TAGS, VOID_TAGS } from './tags.js'

const MAX_DEPTH = 1000
/** The most open elements that the end tags of one page search through. Later end tags close only the innermost one. */
const MAX_SEARCHED = 500_000
const MAX_TAGS_LENGTH = 1000
const BLOCKS = new Set([...BLOCK_TAGS, ...'li dd dt option section article header footer main nav aside'.split(' ')])
for (const inline of ['br', 'del', 'ins']) BLOCKS.delete(inline)
const TABLE_TAGS = new Set(['table', 'tbody', 'thead', 'tfoot', 'tr', 'td', 'th'])
/** A style sheet also applies to the elements before it. One inside a comment is for Outlook on Windows only. */
const STYLE_OR_COMMENT = /<!(?=--)[\s\S]*?(?:-->|$)|<style\b[^<>]{0,500}>([\s\S]*?)(?:<\/style|$)/gi
const HAS_CONTENT = /[^ \t\r\n]/
const HORIZONTAL_RULE = '_'.repeat(32)

/** Returns the lines that a mail client shows for a page. */
export function htmlLines(html: string): Line[] {
  const renderer = new Renderer(html)
  scanHtml(html, renderer)
  renderer.endParagraph()
  return renderer.lines
}

export function visibleText(html: string): string {
  return htmlLines(html)
    .flatMap(({ text }) => text || [])
    .join('\n')
}

class Renderer implements TagHandler {
  readonly lines: Line[] = []
  readonly #sheet = new StyleSheet()
  #current = ROOT
  #depth = 0
  #searched = 0
  /** The line that is being laid out. */
  #text = ''
  #links: string[] | undefined
  #images: string[] | undefined
  #tags = ''
  #emptyLines = 1

  constructor(html: string) {
    for (const [, css] of html.matchAll(STYLE_OR_COMMENT)) if (css) this.#sheet.add(css)
  }

  text(text: string): void {
    if (!laysOutText(this.#current)) return
    if (!this.#current.preformatted) this.#write(text)
    else
      for (const [index, line] of text.split('\n').entries()) {
        if (index > 0) this.#endLine(true)
        this.#write(line)
      }
  }

  open(name: string, attributes: Readonly<Attributes>): void {
    this.#closeImplied(name)
    const element = childOf(this.#current, name, attributes, this.#sheet)
    if (!element.removed) this.#layOut(element, attributes)
    if (VOID_TAGS.has(name) || this.#depth >= MAX_DEPTH) return
    this.#current = element
    this.#depth++
  }

  close(name: string): void {
    if (name === 'br') this.#endLine(true)
    // Text after the end of the body is still shown in it.
    else if (name !== 'body' && name !== 'html') this.#close(name)
  }

  #write(text: string): void {
    // Most text between tags is indentation.
    if (this.#text === '' && !HAS_CONTENT.test(text)) return
    this.#text += showsText(this.#current) ? text : ' '
  }

  #layOut(element: Element, { href, src }: Readonly<Attributes>): void {
    const { name } = element
    if (name === 'br') this.#endLine(true)
    else if (BLOCKS.has(name) || element.quoted !== this.#current.quoted) this.endParagraph()
    else if ((name === 'td' || name === 'th') && this.#text !== '') this.#text += ' '
    if (name === 'hr') this.#add(lineOf(HORIZONTAL_RULE, element.quoted, undefined, undefined, ''))
    if (this.#tags.length < MAX_TAGS_LENGTH) this.#tags += `${name} `
    if (!element.visible) return
    if (href && (name === 'a' || name === 'area')) this.#links = appended(this.#links, href)
    if (src && name === 'img') this.#images = appended(this.#images, src)
  }

  /** Closes the elements whose end tag may be left out before this start tag. */
  #closeImplied(name: string): void {
    if (name === 'td' || name === 'th') this.#close('td', 'th')
    else if (name === 'tr') this.#close('tr')
    else if (name === this.#current.name && (name === 'li' || name === 'a')) this.#close(name)
    else if (this.#current.name === 'p' && BLOCKS.has(name)) this.#close('p')
  }

  /** Closes the nearest open element with one of the names. As in a browser, an end tag cannot reach out of a table. */
  #close(name: string, otherName = name): void {
    let found = this.#current
    while (found.name !== name && found.name !== otherName) {
      if (!found.parent || found.name === 'table' || (TABLE_TAGS.has(found.name) && !TABLE_TAGS.has(name))) return
      if (++this.#searched > MAX_SEARCHED) return
      found = found.parent
    }
    while (this.#current !== found.parent) {
      const { name: closed, removed, quoted, parent = ROOT } = this.#current
      if (!removed && (BLOCKS.has(closed) || quoted !== parent.quoted)) this.endParagraph()
      this.#current = parent
      this.#depth--
    }
  }

  /** An empty line is kept if it is `forced`, holds a hard space, or ends a paragraph. */
  #endLine(forced = false): void {
    const written = this.#text
    const text = written === '' ? '' : written.trim().replace(/\s{2,}|[^\S ]/g, ' ')
    const { quoted } = this.#current
    this.#text = ''
    if (text === '' && !this.#links && !this.#images) {
      const most = forced || written.includes('\xa0') ? MAX_EMPTY_LINES : 1
      if (this.#emptyLines < most) this.#add(lineOf(text, quoted))
      return
    }
    this.#add(lineOf(text, quoted, this.#links, this.#images, this.#tags))
    this.#links = undefined
    this.#images = undefined
    this.#tags = ''
  }

  #add(line: Line): void {
    this.#emptyLines = line.tags === undefined ? this.#emptyLines + 1 : 0
    if (this.lines.length < MAX_LINES) this.lines.push(line)
  }

  endParagraph(): void {
    this.#endLine()
    this.#endLine()
  }
}

function appended(list: string[] = [], url: string): string[] {
  list.push(url.trim())
  return list
}
