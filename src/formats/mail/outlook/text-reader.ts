import { isUtf8 } from 'node:buffer'
import { decodeCharset } from '../charset.js'
import { charsetOf, inferAnsiCodePage, isLegacyCharset } from './code-page.js'
import { decompressRtf } from './compressed-rtf.js'
import { integerOf, type Properties, TAG, TYPE } from './mapi.js'
import { readRtf } from './rtf.js'

/** The limit for all plain and HTML body properties in one container. The rest is ignored. */
const MAX_BODY_BYTES = 8 * 1024 * 1024
/** The limit for all decompressed RTF in one container. The rest is ignored. */
const MAX_RTF_BYTES = 2 * 1024 * 1024
/** A longer subject, name or identifier is truncated. */
const MAX_FIELD_BYTES = 2048
/** Guessing a charset takes milliseconds, so further strings without a known charset are read as Windows-1252. */
const MAX_CHARSET_GUESSES = 32

/** Returns the charset of the ANSI strings in a message and in its attachments, if it is known. */
export function ansiCharsetOf(properties: Properties): string | undefined {
  const number = (tag: number): number | undefined => integerOf(properties, tag)
  return (
    charsetOf(number(TAG.messageCodepage)) ??
    charsetOf(inferAnsiCodePage(number(TAG.internetCodepage), number(TAG.messageLocaleId)))
  )
}

/** Decodes the text in the properties of one container, within limits that all its messages share. */
export class TextReader {
  #bodyBytesLeft = MAX_BODY_BYTES
  #rtfBytesLeft = MAX_RTF_BYTES
  #guessesLeft = MAX_CHARSET_GUESSES

  /** Returns a short string property, or an empty string. */
  field(properties: Properties, tag: number, charset: string | undefined): string {
    return this.#text(properties, tag, charset, MAX_FIELD_BYTES)
  }

  /** Returns the bodies of a message. The RTF body supplies the HTML or the plain text if that is missing. */
  bodies(properties: Properties, charset: string | undefined): { plain: string; html: string } {
    const html = this.#body(properties, TAG.html, htmlCharsetOf(properties) ?? charset)
    const plain = this.#body(properties, TAG.body, charset)
    const compressed = properties.get(TAG.rtfCompressed)
    if (html || !compressed) return { plain, html }
    const rtf = decompressRtf(compressed.value, this.#rtfBytesLeft)
    this.#rtfBytesLeft -= rtf.length
    const { isHtml, text } = readRtf(rtf)
    return isHtml ? { plain, html: text } : { plain: /\S/.test(plain) ? plain : text, html }
  }

  #body(properties: Properties, tag: number, charset: string | undefined): string {
    const length = Math.min(properties.get(tag)?.value.length ?? 0, this.#bodyBytesLeft)
    this.#bodyBytesLeft -= length
    return this.#text(properties, tag, charset, length)
  }

  #text(properties: Properties, tag: number, charset: string | undefined, maxBytes: number): string {
    const property = properties.get(tag)
    if (!property || property.type === TYPE.integer) return ''
    const bytes = property.value.subarray(0, maxBytes)
    const text = property.type === TYPE.unicode ? bytes.toString('utf16le') : this.#decode(bytes, charset)
    // Binary HTML has no terminator, and mail clients show the text after a null character in it.
    return property.type === TYPE.binary ? text.replace(/\0$/, '') : (text.split('\0', 1)[0] as string)
  }

  #decode(bytes: Buffer, charset: string | undefined): string {
    const mayNeedGuess = !isLegacyCharset(charset) && !isUtf8(bytes)
    return decodeCharset(bytes, mayNeedGuess && this.#guessesLeft-- <= 0 ? 'windows-1252' : charset)
  }
}

/** Binary HTML keeps the charset that it was sent in. HTML in a string property is encoded like every other string. */
function htmlCharsetOf(properties: Properties): string | undefined {
  const html = properties.get(TAG.html)
  if (html?.type !== TYPE.binary) return undefined
  const declared = /\bcharset=["']?([\w-]{1,40})/i.exec(html.value.toString('latin1', 0, 2048))?.[1]
  // A declaration that can be read as ASCII is wrong if it names UTF-16.
  return charsetOf(integerOf(properties, TAG.internetCodepage)) ?? declared?.replace(/^(?:utf-16|unicode).*/i, 'utf-8')
}
