import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { memoized } from '../../core/keyed-table.js'
import { decodeText } from '../../core/text.js'

const decoderFor = memoized((label: string): TextDecoder | undefined => {
  const name = label.replace(/^["'\s]+|["'\s]+$/g, '').replace(/^(?:cp|win)-?(?=125\d$)/i, 'windows-')
  try {
    const decoder = new TextDecoder(name.replace(/_charset$/i, ''))
    return decoder.encoding === 'utf-8' || decoder.encoding === 'windows-1252' ? undefined : decoder
  } catch {
    return undefined
  }
}, 1000)

/**
 * Never fails: under an unknown charset, the bytes are UTF-8 where they can be and else Windows-1252.
 *
 * Valid UTF-8 is taken for that, whatever it is declared as, unless the declaration is to be `trusted`.
 */
export function decodeCharset(bytes: Buffer, charset = '', trusted = false): string {
  if (trusted && /^(iso-?8859-1|latin-?1)$/i.test(charset)) return bytes.toString('latin1')
  const decoder = decoderFor(charset)
  if (!decoder) return decodeText(bytes)
  // These two spell everything in bytes that ASCII has too.
  const shifts = decoder.encoding.startsWith('utf-16') || decoder.encoding === 'iso-2022-jp'
  return !shifts && (isAscii(bytes) || (!trusted && isUtf8(bytes))) ? bytes.toString() : decoder.decode(bytes)
}
