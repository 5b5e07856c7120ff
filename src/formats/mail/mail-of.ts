import { bodyOf, stanzaIn } from '../xmpp/stanza.js'
import { openContainer } from './containers.js'
import { type Mail, parseMail } from './mime.js'

/** Parses a mail in MIME, or one that Outlook saved as a .msg or winmail.dat file. */
export function readMail(bytes: Buffer): Mail {
  return parseMail(openContainer(bytes)?.mime ?? bytes)
}

/** Converts input to the bytes of a mail. Plain text and the body of a stanza count as mail without headers. */
export function mailBytesOf(data: string | Uint8Array): Buffer {
  const bytes = typeof data === 'string' ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.length)
  const stanza = /^\s*</.test(bytes.toString('latin1', 0, 20)) ? stanzaIn(bytes.toString()) : undefined
  return stanza ? Buffer.from(`Content-Type: text/plain\n\n${bodyOf(stanza) ?? ''}`) : bytes
}
