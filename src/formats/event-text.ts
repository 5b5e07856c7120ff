import type { GuardEvent } from '../core/event.js'
import { looksLikeHtml } from './html/sniff.js'
import { visibleText } from './html/visible-text.js'
import { decodeCharset } from './mail/charset.js'
import { parseMail } from './mail/mime.js'
import { ENCRYPTED_TESTS, isOtr, looksLikeFallback } from './xmpp/fallback.js'
import { bodyOf, childOf, stanzaIn, type XmlElement } from './xmpp/stanza.js'

export const TEXT_FORMATS = ['auto', 'text', 'mail', 'stanza'] as const
type TextFormat = (typeof TEXT_FORMATS)[number]

const MAIL_HEADERS =
  /^(?:From .*\r?\n)?(?:[\w-]+:.*\r?\n(?:[ \t].*\r?\n)*)*?(?:from|received|message-id|content-type):/i
/** A longer part is truncated, because its start is enough to classify it. */
const MAX_PART_BYTES = 256 * 1024

/**
 * Returns the text that the sender wrote, without headers or markup. Returns '' if the event is only a copy, or is not
 * meant to be read.
 */
export function senderTextOf(event: GuardEvent, format: TextFormat): string {
  const { data } = event
  const stanza = format === 'auto' || format === 'stanza' ? stanzaIn(data) : undefined
  if (stanza) return textOfStanza(stanza)
  if (format === 'mail' || (format === 'auto' && MAIL_HEADERS.test(data.slice(0, 8192))))
    return textOfMail(Buffer.from(event.bytes ?? data))
  const text = event.message ?? data
  return format === 'auto' && looksLikeHtml(text) ? visibleText(text) : text
}

function textOfStanza(stanza: XmlElement): string {
  const { type, to = '' } = stanza.attributes
  if (stanza.name === 'presence') return type === 'subscribe' ? (childOf(stanza, 'status', '')?.text ?? '') : ''
  // A room sends a copy to each occupant. The original message is addressed to the room's bare JID.
  const copied = type === 'groupchat' && (to.includes('/') || childOf(stanza, 'mix', 'urn:xmpp:mix:core:1'))
  const body = copied || type === 'error' ? '' : (bodyOf(stanza) ?? '')
  const encrypted = isOtr(body) || ENCRYPTED_TESTS.some((test) => test(stanza))
  return encrypted && looksLikeFallback(body) ? '' : body
}

/**
 * Prefers the HTML part, because the plain text alternative may be a stub. It reads only the start of one part, as it
 * runs on the main thread however large the mail is.
 */
function textOfMail(bytes: Buffer): string {
  const texts = parseMail(bytes).parts.filter(({ type, attached }) => type.startsWith('text/') && !attached)
  const part = texts.find(({ type }) => type === 'text/html') ?? texts[0]
  const text = part ? decodeCharset(part.body.subarray(0, MAX_PART_BYTES), part.charset) : ''
  return part?.type === 'text/html' || looksLikeHtml(text) ? visibleText(text) : text
}
