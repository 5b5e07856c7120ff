import { decodeView } from '../encoding.js'
import { decodeCharset } from './charset.js'
import { fromQuotedPrintable } from './transfer.js'

/** The limit for one block of headers. Headers beyond it are ignored. */
const MAX_HEADER_BYTES = 1024 * 1024

/** The headers of a mail or a MIME part. Each header is looked up on demand. */
export class Headers {
  /** A newline, followed by one character for each byte of the headers. */
  readonly #text: string

  constructor(bytes: Buffer) {
    this.#text = `\n${bytes.toString('latin1', 0, MAX_HEADER_BYTES)}`
  }

  /** Returns the first header with this name, unfolded but not decoded. */
  raw(name: keyof typeof FINDERS): string {
    return this.untrimmed(name).trim()
  }

  /** Like `raw`, but keeps trailing spaces. */
  untrimmed(name: keyof typeof FINDERS): string {
    const finder = FINDERS[name]
    finder.lastIndex = 0
    return finder.test(this.#text) ? this.#valueAt(finder.lastIndex) : ''
  }

  /** Yields every header with this name, from the top. */
  *all(name: keyof typeof FINDERS): Generator<string> {
    for (const { index, 0: label } of this.#text.matchAll(new RegExp(FINDERS[name])))
      yield this.#valueAt(index + label.length).trim()
  }

  #valueAt(start: number): string {
    HEADER_ENDS.lastIndex = start
    const end = HEADER_ENDS.test(this.#text) ? HEADER_ENDS.lastIndex : undefined
    return this.#text
      .slice(start, end)
      .replace(/\r?\n$/, '')
      .replace(/\r?\n[ \t]*/g, ' ')
      .trimStart()
  }
}

const finder = (name: string): RegExp => new RegExp(`\\n${name}[ \\t]*:`, 'gi')
const HEADER_ENDS = /\n(?![ \t])/g
const FINDERS = {
  from: finder('from'),
  subject: finder('subject'),
  'return-path': finder('return-path'),
  'auto-submitted': finder('auto-submitted'),
  'authentication-results': finder('authentication-results'),
  'message-id': finder('message-id'),
  'content-type': finder('content-type'),
  'content-id': finder('content-id'),
  'content-disposition': finder('content-disposition'),
  'content-transfer-encoding': finder('content-transfer-encoding'),
}

const PARAMETER = /[;\s]([\w*-]{1,64})[ \t]*=[ \t]*(?:"([^"]*)"?|([^;\s]*))/g

/** Returns a parameter such as `; charset="utf-8"`. If RFC 2231 splits it into pieces, only the first is returned. */
export function parameterOf(header: string, name: string): string | undefined {
  if (!header.toLowerCase().includes(name)) return undefined
  for (const [, key = '', quoted, bare = ''] of header.matchAll(PARAMETER)) {
    if (key.toLowerCase().replace(/\*.*/, '') !== name) continue
    if (!key.endsWith('*')) return quoted ?? bare
    const [, charset, value = ''] = /^(?:([^']*)'[^']*')?(.*)/s.exec(quoted ?? bare) ?? []
    return `=?${charset || 'utf-8'}?q?${value.replaceAll('%', '=').replaceAll('_', '=5F')}?=`
  }
  return undefined
}

const ENCODED_WORD = /=\?([^?\s]{1,64})\?([bq])\?([^?]{0,2000})\?=(?:\s{1,100}(?==\?))?/gi

/** Decodes RFC 2047 encoded words. `decodeBare` decodes the raw bytes outside them. */
export function decodeWords(raw: string, decodeBare: (raw: string) => string = decodeView): string {
  return decodeBare(raw).replace(ENCODED_WORD, (_, charset: string, kind: string, text: string) => {
    const bytes = /b/i.test(kind)
      ? Buffer.from(text, 'base64')
      : fromQuotedPrintable(Buffer.from(text.replaceAll('_', ' ')))
    return decodeCharset(bytes, charset.replace(/\*.*/, ''))
  })
}
