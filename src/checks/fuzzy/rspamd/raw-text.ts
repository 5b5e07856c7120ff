import { isAscii, isUtf8 } from 'node:buffer'
import type { MailPart } from '../../../formats/mail/mime.js'
import { htmlText } from './html.js'
import { LINK_MARK, withoutLinks } from './text.js'
import { sampledTokens } from './tokens.js'

const SAMPLE_BYTES = 512

/**
 * Whether Rspamd would fail to decode the part. It guesses a missing charset from three samples, and fails if they are
 * all ASCII but the rest is not.
 */
export function isRaw({ body, charset = '' }: MailPart): boolean {
  if (body.length < 3 * SAMPLE_BYTES || !/^$|^unknown|^default_/i.test(charset) || isUtf8(body)) return false
  const starts = [0, body.length >> 1, body.length - SAMPLE_BYTES]
  return starts.every((start) => isAscii(body.subarray(start, start + SAMPLE_BYTES)))
}

const RAW_WORD = new RegExp(`[a-z\\d!'@\\x80-\\xff]+|${LINK_MARK}`, 'g')

/** Returns the unstemmed words of a part that Rspamd could not decode. Each line loses its first letter. */
export function rawWords(text: string, html: boolean, bytes: number): string[] {
  const lines = withoutLinks(html ? htmlText(text) : text)
  return sampledTokens(lines.replace(/[\r\n]+ *[^\r\n\ue000]?/g, ' ').toLowerCase(), bytes, RAW_WORD)
}
