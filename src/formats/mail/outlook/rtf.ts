import { decodeCharset } from '../charset.js'
import { charsetOf } from './code-page.js'

/** Groups that are nested deeper share the state of the group at this depth. */
const MAX_GROUP_DEPTH = 1000

/** Matches a control word with its parameter, an escaped byte, a control symbol, a run of text, or any other byte. */
const TOKEN = /\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|\\'([0-9a-fA-F]{2})|\\(.)|([^\\{}\r\n\0]+)|./sy

const CHARACTERS = new Map(
  Object.entries({
    ...{ par: '\r\n', line: '\r\n', row: '\r\n', sect: '\r\n', page: '\r\n', '\n': '\r\n', '\r': '\r\n' },
    ...{ tab: '\t', cell: '\t', nestcell: '\t', emspace: '\u2003', enspace: '\u2002', '~': '\u00a0', _: '\u2011' },
    ...{ lquote: '‘', rquote: '’', ldblquote: '“', rdblquote: '”', bullet: '•', endash: '–', emdash: '—' },
  }),
)

/** The groups that hold no body text although they are not marked with `\*`. */
const OTHER_DESTINATIONS = new Set(
  'colortbl stylesheet info pict objdata fldinst header footer listtable listoverridetable'.split(' '),
)

/** The code page for each value of `\fcharset`. Other fonts use the code page of the document. */
const FONT_CODE_PAGES: Readonly<Record<number, number>> = {
  ...{ 0: 1252, 77: 10000, 128: 932, 129: 949, 134: 936, 136: 950, 161: 1253, 162: 1254 },
  ...{ 163: 1258, 177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250 },
}

/** The state that the end of a group restores. */
interface Group {
  destination: 'body' | 'htmlTag' | 'fontTable' | 'other'
  /** Set by `\htmlrtf`, which marks content that is not part of the original HTML. */
  rtfOnly: boolean
  hidden: boolean
  font: number | undefined
  /** The number of characters that follow `\u` for readers without Unicode. */
  fallbackLength: number
}

export interface RtfContent {
  /** True if the text is the original HTML, which Outlook encapsulated in RTF (MS-OXRTFEX). */
  readonly isHtml: boolean
  readonly text: string
}

/** Extracts the encapsulated HTML, or else the visible text, in linear time. */
export function readRtf(bytes: Buffer): RtfContent {
  const rtf = bytes.toString('latin1')
  if (!rtf.startsWith('{\\rtf')) return { isHtml: false, text: '' }
  const isHtml = /^\{[^{]*\\fromhtml1/.test(rtf.slice(0, 1000))
  const output = new TextBuilder()
  const fontCharsets = new Map<number | undefined, string | undefined>()
  const outer: Group[] = []
  let group: Group = { destination: 'body', rtfOnly: false, hidden: false, font: undefined, fallbackLength: 1 }
  let documentCharset = 'windows-1252'
  let defaultFont: number | undefined
  let depth = 0
  let fallbackLeft = 0
  let isOptional = false

  const isShown = (): boolean =>
    group.destination === 'htmlTag' || (group.destination === 'body' && !(isHtml ? group.rtfOnly : group.hidden))

  function addBytes(text: string): void {
    const skipped = Math.min(fallbackLeft, text.length)
    fallbackLeft -= skipped
    if (skipped === text.length || !isShown()) return
    const charset = group.destination === 'body' ? fontCharsets.get(group.font ?? defaultFont) : undefined
    output.addBytes(text.slice(skipped), charset ?? documentCharset)
  }

  function control(word: string, parameter: number | undefined): void {
    const character = CHARACTERS.get(word)
    if (word === 'htmltag' && isHtml && group.destination === 'body') group.destination = 'htmlTag'
    else if (isOptional || OTHER_DESTINATIONS.has(word)) group.destination = 'other'
    // The bullet of a list item is not part of the HTML, although Outlook does not mark it with `\htmlrtf`.
    else if (isHtml && (word === 'pntext' || word === 'listtext')) group.destination = 'other'
    else if (character && isShown()) output.addText(character)
    else if (word === 'fonttbl') group.destination = 'fontTable'
    else if (word === 'htmlrtf') group.rtfOnly = parameter !== 0
    else if (word === 'v') group.hidden = parameter !== 0
    else if (word === 'plain') [group.hidden, group.font] = [false, undefined]
    else if (parameter !== undefined) setValue(word, parameter)
    isOptional = word === '*'
  }

  function setValue(word: string, value: number): void {
    if (word === 'f') group.font = value
    else if (word === 'deff') defaultFont = value
    else if (word === 'ansicpg') documentCharset = charsetOf(value) ?? documentCharset
    else if (word === 'fcharset') fontCharsets.set(group.font, charsetOf(FONT_CODE_PAGES[value]))
    else if (word === 'uc') group.fallbackLength = Math.max(0, value)
    else if (word === 'u') {
      if (isShown()) output.addText(String.fromCharCode(value))
      fallbackLeft = group.fallbackLength
    }
  }

  TOKEN.lastIndex = 0
  for (let match = TOKEN.exec(rtf); match; match = TOKEN.exec(rtf)) {
    const [token, word, digits, hex, symbol, text] = match
    if (text) addBytes(text)
    else if (hex) addBytes(String.fromCharCode(Number.parseInt(hex, 16)))
    else if (symbol === '\\' || symbol === '{' || symbol === '}') addBytes(symbol)
    else if (word === 'bin') TOKEN.lastIndex += Math.max(0, Number(digits ?? 0))
    else if (word || symbol) {
      fallbackLeft = 0
      control(word ?? symbol ?? '', digits === undefined ? undefined : Number(digits))
    } else if (token === '{') {
      fallbackLeft = 0
      if (depth++ < MAX_GROUP_DEPTH) outer.push({ ...group })
    } else if (token === '}') {
      fallbackLeft = 0
      if (--depth === 0) break
      if (depth < MAX_GROUP_DEPTH) group = outer.pop() ?? group
    }
  }
  return { isHtml, text: output.toString() }
}

/** Decodes consecutive bytes together, because one character can span several tokens. */
class TextBuilder {
  readonly #decoded: string[] = []
  #bytes = ''
  #charset = ''

  addBytes(bytes: string, charset: string): void {
    if (charset !== this.#charset) this.#flush()
    this.#charset = charset
    this.#bytes += bytes
  }

  addText(text: string): void {
    this.#flush()
    this.#decoded.push(text)
  }

  toString(): string {
    this.#flush()
    return this.#decoded.join('')
  }

  #flush(): void {
    if (this.#bytes === '') return
    const isAscii = !/[\x80-\xff]/.test(this.#bytes)
    this.#decoded.push(isAscii ? this.#bytes : decodeCharset(Buffer.from(this.#bytes, 'latin1'), this.#charset, true))
    this.#bytes = ''
  }
}
