import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { memoized } from '../../lib/keyed-table.js'
import { lazyPackage } from '../../lib/lazy.js'
import { decodeText } from '../../lib/text.js'

/** Enough text to detect a code page from its letters. */
const SAMPLE_BYTES = 8192
const chardet = lazyPackage<typeof import('chardet')>('chardet')

const decoderFor = memoized((label: string): TextDecoder | undefined => {
  const name = label.replace(/^["'\s]+|["'\s]+$/g, '').replace(/^(?:cp|win)-?(?=125\d$)/i, 'windows-')
  try {
    return /ascii|^utf-?8$/i.test(name) ? undefined : new TextDecoder(name.replace(/_charset$/i, ''))
  } catch {
    return undefined
  }
}, 1000)

/**
 * Decodes text and never throws. If the charset is missing, unknown or clearly wrong, the encoding of bytes that are
 * not UTF-8 is guessed.
 *
 * Valid UTF-8 is decoded as UTF-8 whatever the declared charset, unless `trusted` is set.
 */
export function decodeCharset(bytes: Buffer, charset = '', trusted = false): string {
  const declared = decoderFor(charset)
  // Text in these encodings can consist entirely of ASCII bytes, so they must be handled first.
  if (declared?.encoding.startsWith('utf-16') || declared?.encoding === 'iso-2022-jp') return declared.decode(bytes)
  if (isAscii(bytes)) return bytes.toString('latin1')
  if (!(trusted && declared) && isUtf8(bytes)) return bytes.toString()
  if (trusted && /^(iso-?8859-1|latin-?1)$/i.test(charset)) return bytes.toString('latin1')
  const decoder = declared ?? guess(bytes)
  return !decoder || decoder.encoding === 'windows-1252' ? decodeText(bytes) : decoder.decode(bytes)
}

function guess(bytes: Buffer): TextDecoder | undefined {
  const first = Math.max(0, bytes.findIndex((byte) => byte > 0x7f) - 100)
  const sample = bytes.subarray(first, first + SAMPLE_BYTES)
  // Most mail without a charset has only a few accents or quotation marks, and is read as Windows-1252.
  if (sample.filter((byte) => byte > 0xa0).length * 50 < sample.length) return undefined
  const decoder = decoderFor(chardet().detect(sample) ?? '')
  return decoder?.encoding.startsWith('utf-16') ? undefined : decoder
}
