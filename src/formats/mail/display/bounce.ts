// Recognises the reports that a mail system makes about a message.
import type { Entity } from '../mime.js'

const SYSTEM_SENDER = /^(?:.{0,200}[<:\s"])?(mailer-daemon|postmaster)(?:[@>\s"]|$)/i
/** Matches before a block of header lines that has one of the headers which only a whole mail has. */
const COPY =
  /(?:^|\n\r?\n)(?=(?:[\w-]{1,60}:.*\r?\n(?:[ \t].*\r?\n){0,50}){0,50}?(?:return-path|received|mime-version):)/i

export function isBounce({ type, headers }: Entity, from: string): boolean {
  const sender = SYSTEM_SENDER.exec(from)?.[1]?.toLowerCase()
  // Phishes claim to come from the postmaster too.
  if (sender === 'postmaster')
    return type === 'multipart/report' || headers.raw('return-path') === '<>' || headers.raw('auto-submitted') !== ''
  return sender !== undefined || type === 'multipart/report'
}

/** A message that is forwarded inline has lost its other headers, so its sender alone must decide. */
export function isSystemSender(from: string): boolean {
  return SYSTEM_SENDER.test(from)
}

/** Exim and qmail return a mail inside the text of the bounce, with its headers and its encodings. */
export function startOfCopy(text: Buffer): number {
  const found = COPY.exec(text.toString('latin1', 0, 65_536))
  return found ? found.index + found[0].length : -1
}
