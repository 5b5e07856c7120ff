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
// The names are literals, so that V8 compares them by identity.
const USUAL_TAGS = new Names(
  Object.keys(Object.fromEntries([...BLOCK_TAGS, ...VOID_TAGS, ...'a b i u em strong span font td th li html head body style title'.split(' ')].map((name) => [name, 0]))),
)
const COMMENT_END = /--!?>/g
/** Elements in which `<` starts no tag. */
const RAW_TEXT_END = new Map(
  ['style', 'script', 'title', 'textarea', 'xmp'].map((name) => [name, new RegExp(`</${name}[\\t\\n\\f\\r />]`, 'gi')]),
)

/** Sets of characters, each as a bit in `SETS`. */
const [SPACE, SLASH, TAG_END, EQUALS] = [1, 2, 4, 8]
const SETS = Uint8Array.from({ length: 64 }, (_, code) =>
  ['\t\n\f\r ', '/', '>', '='].reduce((bits, set, at) => (set.includes(String.fromCharCode(code)) ? 1 << at : bits), 0),
)

export function scanHtml(html: string, handler: TagHandler): void {
  let textStart = 0
  for (let at = html.indexOf('<'); at >= 0; at = html.indexOf('<', at)) {
    const next = characterAt(html, at + 1)
    const nameStart = at + (next === '/' ? 2 : 1)
    const isTag = isLetter(characterAt(html, nameStart))
    if (!isTag && next !== '!' && next !== '?' && next !== '/') {
      at++
      continue
    }
    if (at > textStart) handler.text(decodeText(html.slice(textStart, at)))
    at = isTag ? readTag(html, nameStart, next === '/', handler) : endOfComment(html, at)
    textStart = at
  }
  if (textStart < html.length) handler.text(decodeText(html.slice(textStart)))
}

/** Returns the position after the tag, or after the raw text that it starts. A tag that never ends is ignored. */
function readTag(html: string, nameStart: number, isEndTag: boolean, handler: TagHandler): number {
  const nameEnd = find(html, nameStart, SPACE | SLASH | TAG_END)
  const name = USUAL_TAGS.find(html, nameStart, nameEnd) ?? html.slice(nameStart, nameEnd).toLowerCase()
  let at = skip(html, nameEnd, SPACE | SLASH)
  const attributes = characterAt(html, at) === '>' ? NO_ATTRIBUTES : new Attributes()
  while (at < html.length && html[at] !== '>') at = skip(html, readAttribute(html, at, attributes), SPACE | SLASH)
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
  if (characterAt(html, equals) !== '=') {
    if (name) attributes[name] ??= ''
    return equals
  }
  const at = skip(html, equals + 1, SPACE)
  const quote = characterAt(html, at)
  const isQuoted = quote === '"' || quote === "'"
  const end = isQuoted ? html.indexOf(quote, at + 1) : find(html, at, SPACE | TAG_END)
  if (end < 0) return html.length
  if (name) attributes[name] ??= decodeValue(html.slice(isQuoted ? at + 1 : at, end))
  return isQuoted ? end + 1 : end
}

/** Returns the position of the next character that is in one of the sets. */
function find(html: string, start: number, sets: number): number {
  let at = start
  while (at < html.length && !isIn(html.charCodeAt(at), sets)) at++
  return at
}

/** Returns the position of the next character that is in none of the sets. */
function skip(html: string, start: number, sets: number): number {
  let at = start
  while (at < html.length && isIn(html.charCodeAt(at), sets)) at++
  return at
}

const isIn = (code: number, sets: number): boolean => code < SETS.length && ((SETS[code] as number) & sets) !== 0

/** Reading past the end of a string would make V8 discard the compiled code. */
const characterAt = (html: string, at: number): string => (at < html.length ? (html[at] as string) : ' ')

function isLetter(character: string): boolean {
  const lower = character.charCodeAt(0) | 0x20
  return lower >= 0x61 && lower <= 0x7a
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
