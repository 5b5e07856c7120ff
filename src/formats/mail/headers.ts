import { decodeView } from '../encoding.js'
import { decodeCharset } from './charset.js'
import { fromQuotedPrintable } from './transfer.js'

/** Of one block of headers. Later ones are not looked at. */
const MAX_HEADER_BYTES = 1024 * 1024

/** The headers of a mail or a part, searched only when one is asked for. */
export class Headers {
  /** A character for each byte, after a line end. */
  readonly #text: string

  constructor(bytes: Buffer) {
    this.#text = `\n${bytes.toString('latin1', 0, MAX_HEADER_BYTES)}`
  }

  /** The first of that name, unfolded and not yet decoded. */
  raw(name: keyof typeof FINDERS): string {
    return this.untrimmed(name).trim()
  }

  /** With the spaces at its end. */
  untrimmed(name: keyof typeof FINDERS): string {
    const finder = FINDERS[name]
    finder.lastIndex = 0
    if (!finder.test(this.#text)) return ''
    HEADER_ENDS.lastIndex = finder.lastIndex
    const end = HEADER_ENDS.test(this.#text) ? HEADER_ENDS.lastIndex : undefined
    return this.#text
      .slice(finder.lastIndex, end)
      .replace(/\r?\n$/, '')
      .replace(/\r?\n[ \t]*/g, ' ')
      .trimStart()
  }
}

const finder = (name: string): RegExp => new RegExp(`\\n${name}[ \\t]*:`, 'gi')
const HEADER_ENDS = /\n(?![ \t])/g
const FINDERS = {
  subject: finder('subject'),
  'message-id': finder('message-id'),
  'content-type': finder('content-type'),
  'content-id': finder('content-id'),
  'content-disposition': finder('content-disposition'),
  'content-transfer-encoding': finder('content-transfer-encoding'),
}

const PARAMETER = /[;\s]([\w*-]{1,64})[ \t]*=[ \t]*(?:"([^"]*)"?|([^;\s]*))/g

/** As in `; charset="utf-8"`. One that RFC 2231 has cut into pieces is given by its first. */
export function parameterOf(header: string, name: string): string | undefined {
  for (const [, key = '', quoted, bare = ''] of header.matchAll(PARAMETER)) {
    if (key.toLowerCase().replace(/\*.*/, '') !== name) continue
    if (!key.endsWith('*')) return quoted ?? bare
    const [, charset, value = ''] = /^(?:([^']*)'[^']*')?(.*)/s.exec(quoted ?? bare) ?? []
    return `=?${charset || 'utf-8'}?q?${value.replaceAll('%', '=').replaceAll('_', '=5F')}?=`
  }
  return undefined
}

const ENCODED_WORD = /=\?([^?\s]{1,64})\?([bq])\?([^?]{0,2000})\?=(?:\s{1,100}(?==\?))?/gi

/** The words of RFC 2047, and bytes that stand there bare. */
export function decodeWords(raw: string, decodeBare: (raw: string) => string = decodeView): string {
  return decodeBare(raw).replace(ENCODED_WORD, (_, charset: string, kind: string, text: string) => {
    const bytes = /b/i.test(kind)
      ? Buffer.from(text, 'base64')
      : fromQuotedPrintable(Buffer.from(text.replaceAll('_', ' ')))
    return decodeCharset(bytes, charset.replace(/\*.*/, ''))
  })
}
