import { hasContent, type Line, lineOf } from '../../line.js'
import { isSystemSender } from './bounce.js'
import type { Displayed, ShownText } from './displayed.js'
import { findHeaderBlock, type HeaderBlock } from './header-block.js'
import { parseSubject } from './subject.js'

/** The most forwards inside each other that are followed. */
export const MAX_FORWARDS = 8

export interface Separated {
  /** The message without the text that it quotes or forwards. */
  readonly own: Displayed
  /** Returns the quoted or forwarded text, if there is any. */
  inline(): Displayed | undefined
  /** Whether the message exists to pass on `inline`. The message's files then came with `inline`. */
  readonly forwards: boolean
}

/** Separates what the sender wrote from the text that the message quotes or forwards. */
export function separate(message: Displayed, isEnclosed = false): Separated {
  const subject = parseSubject(message.subject)
  const own: ShownText[] = []
  const quoted: ShownText[] = []
  let header: HeaderBlock | undefined
  for (const { part, lines } of message.body) {
    // After a forwarded text, further parts continue it.
    const found = header ? { ...header, start: 0, end: 0 } : findHeaderBlock(lines, subject)
    // A bounce may list the recipient, the subject and the date of a mail above its own explanation.
    const block = message.isBounce && found?.from === '' ? undefined : found
    const before = block ? lines.slice(0, block.start) : lines
    own.push({ part, lines: before.filter((line) => !line.quoted) })
    quoted.push({ part, lines: block ? forwardedLines(lines.slice(block.end)) : lines.filter((line) => line.quoted) })
    header = block
  }
  const inline = quoted.filter(({ lines }) => lines.some(hasContent))
  const isSilent = !own.some(({ lines }) => lines.some(hasContent))
  // A reporter may change the subject. But a mail that was reported is a forward itself only if its subject says so.
  const isForward =
    subject.prefix === 'forward' ||
    (!header
      ? subject.prefix === 'other' && lengthOf(inline) > lengthOf(own)
      : subject.prefix === 'other' || (subject.prefix === 'none' && !isEnclosed))
  const encloses = inline.length > 0 || header !== undefined
  const forwards = encloses && (isForward || message.isBounce || (isSilent && message.files.length === 0))
  const { sender, messageId, isBounce, files, attachedMails } = message
  const enclosed = (): Displayed => ({
    subject: header?.subject ?? subject.rest,
    sender: '',
    messageId: '',
    isBounce: isSystemSender(header?.from ?? ''),
    body: inline.map(({ part, lines }) => ({
      part,
      lines: lines.map(({ text, links, images, tags }) => lineOf(text, false, links, images, tags)),
    })),
    files: forwards ? files : [],
    attachedMails: [],
  })
  return {
    own: { subject: message.subject, sender, messageId, isBounce, body: own, files, attachedMails },
    inline: () => (encloses ? enclosed() : undefined),
    forwards,
  }
}

/**
 * Returns the messages that a report is about: those that it has attached or forwards, at any depth. A message that is
 * no report stands for itself. A bounce that encloses nothing stands for nothing.
 */
export function reportedIn(message: Displayed, depth = 0): Displayed[] {
  const { own, inline, forwards } = separate(message, depth > 0)
  const forwarded = forwards ? inline() : undefined
  const inner = message.attachedMails.length > 0 || !forwarded ? message.attachedMails : [forwarded]
  if (inner.length > 0 && depth < MAX_FORWARDS) return inner.flatMap((each) => reportedIn(each, depth + 1))
  return message.isBounce ? [] : [own]
}

function lengthOf(texts: readonly ShownText[]): number {
  return texts.flatMap(({ lines }) => lines).reduce((sum, { text }) => sum + text.length, 0)
}

/** Leaves out what the forwarder wrote below the forwarded text: lines after the quotation ends, or a signature. */
function forwardedLines(lines: readonly Line[]): readonly Line[] {
  if (lines.find(hasContent)?.quoted) return lines.slice(0, lines.findLastIndex((line) => line.quoted) + 1)
  const signature = lines.findLastIndex(({ text }) => text === '--')
  return lines.slice(0, Math.max(0, signature)).some(hasContent) ? lines.slice(0, signature) : lines
}
