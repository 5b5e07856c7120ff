// Splits HTML into tags and text as the HTML standard does. It jumps from one delimiter to the next, which on today's
// mail takes a third less time than htmlparser2's tokenizer.
import { lazyPackage } from '../../lib/lazy.js'

/** The attributes that decide what a reader sees. Of two with one name, the first counts. */
export class Attributes {
  style: string | undefined = undefined
  class: string | undefined = undefined
  id: string | undefined = undefined
  color: string | undefined = undefined
  bgcolor: string | undefined = undefined
  background: string | undefined = undefined
  text: string | undefined = undefined
  hidden: string | undefined = undefined
  size: string | undefined = undefined
  type: string | undefined = undefined
  href: string | undefined = undefined
  src: string | undefined = undefined
}

export interface TagHandler {
  /** Names are in lowercase. */
  open(name: string, attributes: Readonly<Attributes>): void
  close(name: string): void
  /** Receives text with its character references decoded. */
  text(text: string): void
}

export const NO_ATTRIBUTES: Readonly<Attributes> = new Attributes()

const entities = lazyPackage<typeof import('entities/decode')>('entities/decode')
const USED = new Map(Object.keys(NO_ATTRIBUTES).map((name) => [name, name as keyof Attributes]))
const TAG_NAME = /<\/?[a-z][^\t\n\f\r />]*/iy
const ATTRIBUTE =
  /[\t\n\f\r /]*([^\t\n\f\r />][^\t\n\f\r />=]*)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)"?|'([^']*)'?|([^\t\n\f\r >]*)))?/y
const COMMENT_END = /--!?>/g
/** Elements in which `<` starts no tag. */
const RAW_TEXT_END = new Map(
  ['style', 'script', 'title', 'textarea', 'xmp'].map((name) => [name, new RegExp(`</${name}[\\t\\n\\f\\r />]`, 'gi')]),
)

export function scanHtml(html: string, handler: TagHandler): void {
  let textStart = 0
  for (let at = html.indexOf('<'); at >= 0; at = html.indexOf('<', at)) {
    TAG_NAME.lastIndex = at
    const isTag = TAG_NAME.test(html)
    const next = html[at + 1]
    if (!isTag && next !== '!' && next !== '?' && next !== '/') {
      at++
      continue
    }
    if (at > textStart) handler.text(decodeText(html.slice(textStart, at)))
    at = isTag ? readTag(html, at, TAG_NAME.lastIndex, handler) : endOfComment(html, at)
    textStart = at
  }
  if (textStart < html.length) handler.text(decodeText(html.slice(textStart)))
}

/** Returns the position after the tag, or after the raw text that it starts. A tag that never ends is ignored. */
function readTag(html: string, start: number, nameEnd: number, handler: TagHandler): number {
  const isEndTag = html[start + 1] === '/'
  const name = html.slice(start + (isEndTag ? 2 : 1), nameEnd).toLowerCase()
  let attributes: Attributes | undefined
  let at = nameEnd
  while (html[at] !== '>') {
    ATTRIBUTE.lastIndex = at
    const found = ATTRIBUTE.exec(html)
    if (!found) break
    at = ATTRIBUTE.lastIndex
    const key = USED.get((found[1] as string).toLowerCase())
    if (!key) continue
    const value = found[2] ?? found[3] ?? found[4] ?? ''
    attributes ??= new Attributes()
    attributes[key] ??= value.includes('&') ? entities().decodeHTMLAttribute(value) : value
  }
  const end = html.indexOf('>', at) + 1
  if (end === 0) return html.length
  if (isEndTag) handler.close(name)
  else handler.open(name, attributes ?? NO_ATTRIBUTES)
  const rawEnd = isEndTag ? undefined : RAW_TEXT_END.get(name)
  if (!rawEnd) return end
  rawEnd.lastIndex = end
  const textEnd = rawEnd.exec(html)?.index ?? html.length
  handler.text(name === 'textarea' ? decodeText(html.slice(end, textEnd)) : html.slice(end, textEnd))
  return textEnd
}

/** Anything else that starts with `<!`, `<?` or `</` is a comment that ends at the next `>`. */
function endOfComment(html: string, start: number): number {
  if (!html.startsWith('<!--', start)) return html.indexOf('>', start) + 1 || html.length
  COMMENT_END.lastIndex = start + 2
  return COMMENT_END.test(html) ? COMMENT_END.lastIndex : html.length
}

function decodeText(text: string): string {
  return text.includes('&') ? entities().decodeHTML(text) : text
}
