// Splits HTML into tags and text as the HTML standard does. It jumps from one delimiter to the next, which on today's
// mail takes a third less time than htmlparser2's tokenizer.
import { lazyPackage } from '../../lib/lazy.js'
import { Names } from './names.js'
import { BLOCK_TAGS, VOID_TAGS } from './tags.js'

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
const USED_ATTRIBUTES = new Names(Object.keys(NO_ATTRIBUTES) as (keyof Attributes)[])
const USUAL_TAGS = new Names([...BLOCK_TAGS, ...VOID_TAGS, ...'a b i u em strong span font td th li body'.split(' ')])
const COMMENT_END = /--!?>/g
/** Elements in which `<` starts no tag. */
const RAW_TEXT_END = new Map(
  ['style', 'script', 'title', 'textarea', 'xmp'].map((name) => [name, new RegExp(`</${name}[\\t\\n\\f\\r />]`, 'gi')]),
)

/** The classes of characters that end or start something. Each is a bit, so that one test covers several. */
const [SPACE, SLASH, TAG_END, EQUALS, QUOTE, LETTER, COMMENT] = [1, 2, 4, 8, 16, 32, 64]
const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const patterns = [/[\t\n\f\r ]/, /\//, />/, /=/, /["']/, /[a-z]/i, /[!?]/]
  return patterns.reduce((bits, pattern, bit) => (pattern.test(String.fromCharCode(code)) ? 1 << bit : bits), 0)
})

export function scanHtml(html: string, handler: TagHandler): void {
  let textStart = 0
  for (let at = html.indexOf('<'); at >= 0; at = html.indexOf('<', at)) {
    const next = classAt(html, at + 1)
    if (!(next & (LETTER | SLASH | COMMENT))) {
      at++
      continue
    }
    if (at > textStart) handler.text(decodeText(html.slice(textStart, at)))
    const nameStart = at + (next === SLASH ? 2 : 1)
    at =
      classAt(html, nameStart) === LETTER ? readTag(html, nameStart, next === SLASH, handler) : endOfComment(html, at)
    textStart = at
  }
  if (textStart < html.length) handler.text(decodeText(html.slice(textStart)))
}

/** Returns the position after the tag, or after the raw text that it starts. A tag that never ends is ignored. */
function readTag(html: string, nameStart: number, isEndTag: boolean, handler: TagHandler): number {
  const nameEnd = find(html, nameStart, SPACE | SLASH | TAG_END)
  const name = USUAL_TAGS.find(html, nameStart, nameEnd) ?? html.slice(nameStart, nameEnd).toLowerCase()
  let at = skip(html, nameEnd, SPACE | SLASH)
  const attributes = classAt(html, at) === TAG_END ? NO_ATTRIBUTES : new Attributes()
  while (at < html.length && classAt(html, at) !== TAG_END)
    at = skip(html, readAttribute(html, at, attributes), SPACE | SLASH)
  if (at >= html.length) return html.length
  const end = at + 1
  if (isEndTag) handler.close(name)
  else handler.open(name, attributes)
  const rawEnd = isEndTag ? undefined : RAW_TEXT_END.get(name)
  if (!rawEnd) return end
  rawEnd.lastIndex = end
  const textEnd = rawEnd.exec(html)?.index ?? html.length
  handler.text(name === 'textarea' ? decodeText(html.slice(end, textEnd)) : html.slice(end, textEnd))
  return textEnd
}

/** Returns the position after the attribute. */
function readAttribute(html: string, start: number, attributes: Attributes): number {
  const nameEnd = find(html, start + 1, SPACE | SLASH | TAG_END | EQUALS)
  const name = USED_ATTRIBUTES.find(html, start, nameEnd)
  const equals = skip(html, nameEnd, SPACE)
  if (classAt(html, equals) !== EQUALS) {
    if (name) attributes[name] ??= ''
    return equals
  }
  const at = skip(html, equals + 1, SPACE)
  const isQuoted = classAt(html, at) === QUOTE
  const end = isQuoted ? html.indexOf(html.charAt(at), at + 1) : find(html, at, SPACE | TAG_END)
  if (end < 0) return html.length
  if (name) attributes[name] ??= decodeValue(html.slice(isQuoted ? at + 1 : at, end))
  return isQuoted ? end + 1 : end
}

/** Returns the position of the next character that is in one of the classes. */
function find(html: string, start: number, classes: number): number {
  let at = start
  while (at < html.length && !(classAt(html, at) & classes)) at++
  return at
}

/** Returns the position of the next character that is in none of the classes. */
function skip(html: string, start: number, classes: number): number {
  let at = start
  while (classAt(html, at) & classes) at++
  return at
}

/** Returns 0 for any other character, and at the end of the text. */
function classAt(html: string, at: number): number {
  const code = at < html.length ? html.charCodeAt(at) : 0
  return code < CLASSES.length ? (CLASSES[code] as number) : 0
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

function decodeValue(value: string): string {
  return value.includes('&') ? entities().decodeHTMLAttribute(value) : value
}
