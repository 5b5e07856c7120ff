import type { GuardEvent } from '../../core/event.js'
import { type Mail, parseMail } from './mime.js'

/** An event's mail. Plain text is a mail with no headers. */
export function mailOf(event: GuardEvent): Mail {
  const { bytes = Buffer.from(event.data) } = event
  return parseMail(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))
}
