import { isUtf8 } from 'node:buffer'
import { decodeText } from '../lib/text.js'

export interface Encoding {
  /** `bytes` covers UTF-8 and the single-byte code pages, which all encode a line end the same way. */
  readonly name: 'bytes' | 'utf16le' | 'utf16be'
  /** The length of the byte-order mark that the input starts with. */
  readonly markLength: number
}

/** The number of bytes that `detectEncoding` needs. */
export const BYTES_TO_DETECT = 4

export function detectEncoding(start: Buffer): Encoding {
  const hex = start.toString('hex', 0, BYTES_TO_DETECT)
  if (hex === 'fffe0000' || hex === '0000feff') throw new Error('it is in UTF-32; save it as UTF-8 or UTF-16')
  if (hex.startsWith('efbbbf')) return { name: 'bytes', markLength: 3 }
  if (hex.startsWith('fffe')) return { name: 'utf16le', markLength: 2 }
  if (hex.startsWith('feff')) return { name: 'utf16be', markLength: 2 }
  // Without a byte-order mark, UTF-16 is recognised by the zero byte beside each ASCII character.
  if (/^((?!00)..00){2}$/.test(hex)) return { name: 'utf16le', markLength: 0 }
  return { name: /^(00(?!00)..){2}$/.test(hex) ? 'utf16be' : 'bytes', markLength: 0 }
}

/** Returns one character per byte, or per two bytes in UTF-16, so that text offsets map directly to byte offsets. */
export function viewAsText(bytes: Buffer, { name }: Encoding): string {
  if (name === 'bytes') return bytes.toString('latin1')
  const units = bytes.subarray(0, bytes.length & ~1)
  return (name === 'utf16be' ? Buffer.from(units).swap16() : units).toString('utf16le')
}

const BEYOND_ASCII = /[\x80-\xff]/

/** Decodes a piece of a one-byte view (see `viewAsText`) to the text that it represents. */
export function decodeView(view: string): string {
  return BEYOND_ASCII.test(view) ? decodeText(Buffer.from(view, 'latin1')) : view
}

/** Decodes a whole file in the encoding that it was saved in, and converts every line end to `\n`. */
export function decodeFile(bytes: Buffer): string {
  const encoding = detectEncoding(bytes)
  const body = bytes.subarray(encoding.markLength)
  return (encoding.name === 'bytes' ? decodeText(body) : viewAsText(body, encoding)).replace(/\r\n?/g, '\n')
}

export const NOT_UTF8 = 'not UTF-8, so read as Windows-1252; save it as UTF-8 if that is wrong'

/** Returns the number of the first line whose encoding `decodeFile` has to guess. Comments are ignored. */
export function firstLineNotUtf8(bytes: Buffer): number | undefined {
  if (isUtf8(bytes) || detectEncoding(bytes).name !== 'bytes') return undefined
  const lines = bytes.toString('latin1').split(/\r\n?|\n/)
  return lines.findIndex((line) => !isUtf8(Buffer.from(line.replace(/(^|[ \t])#.*/, ''), 'latin1'))) + 1 || undefined
}
