import { looksLikeHtml } from '../../html/sniff.js'
import { htmlLines } from '../../html/visible-text.js'
import { type Line, plainLines } from '../../line.js'
import { openContainer } from '../containers.js'
import { decodeWords, type Headers, parameterOf } from '../headers.js'
import { type Entity, MAX_TEXT_BYTES, type Mail, type MailPart, parseMail } from '../mime.js'
import { decodePart, unflow } from '../plain-text.js'
import { isBounce, startOfCopy } from './bounce.js'
import { calendarText } from './calendar.js'
import type { Displayed, PartName, ShownFile, ShownText } from './displayed.js'

/** The most wrappings and attached mail files that are opened in one mail. Others count as plain attachments. */
const MAX_OPENED = 16
/** In characters. Far less of a text is hashed. */
const MAX_PLAIN_LENGTH = 1024 * 1024
/** Parts that a client does not show as content. Many are the same in all mails from one sender. */
const NO_CONTENT = /^message\/|^text\/(rfc822-headers|(x-)?vcard|x-amp-html|watch-html)$|-signature$|pgp-keys$/

interface Collected extends Displayed {
  readonly body: ShownText[]
  readonly files: ShownFile[]
  readonly attachedMails: Displayed[]
}

/** Chooses among a mail's alternatives, opens its wrappings and lays out its text, as a mail client does. */
export function display(mail: Mail): Displayed {
  return new Display().message(mail.root, undefined)
}

class Display {
  #textRoom = MAX_TEXT_BYTES
  #opened = 0

  message(root: Entity, within: PartName | undefined): Displayed {
    const { headers } = root
    const from = headers.raw('from')
    const message: Collected = {
      subject: decodeWords(headers.raw('subject').slice(0, 2000)),
      sender: /[^\s<>"]{1,64}@[\w.-]{1,255}(?=[^@]*$)/.exec(from.slice(-400))?.[0].toLowerCase() ?? '',
      messageId: headers.raw('message-id'),
      isBounce: isBounce(root, from),
      body: [],
      files: [],
      attachedMails: [],
    }
    this.#collect(root, message, within)
    return message
  }

  #collect({ headers, type, children, part }: Entity, message: Collected, within: PartName | undefined): void {
    if (part) this.#leaf(part, headers, message, within)
    else if (type === 'message/rfc822')
      message.attachedMails.push(...children.map((each) => this.message(each, within)))
    else
      for (const child of type === 'multipart/alternative' ? shownOf(children) : children)
        this.#collect(child, message, within)
  }

  #leaf(leaf: MailPart, headers: Headers, message: Collected, within: PartName | undefined): void {
    const { number, type, filename, body, attached } = leaf
    const part = within ?? { number, type, filename }
    if (this.#open(leaf, message, part) || NO_CONTENT.test(type)) return
    const kind = kindOfText(leaf)
    const copyAt = message.isBounce && kind === 'plain' ? startOfCopy(body) : -1
    if (copyAt >= 0 && this.#opened++ < MAX_OPENED) {
      message.attachedMails.push(this.message(parseMail(body.subarray(copyAt)).root, part))
      this.#leaf({ ...leaf, body: body.subarray(0, copyAt) }, headers, message, within)
      return
    }
    const lines = kind && this.#linesOf(leaf, kind, headers.raw('content-type'))
    // An invitation is shown in the body, also when it is attached.
    if (lines && (!attached || kind === 'calendar'))
      message.body.push({ part: kind === 'calendar' ? { ...part, type: 'text/calendar' } : part, lines })
    else message.files.push({ part, type, body, attached, lines })
  }

  /** Adds what a wrapping or an attached mail file holds, and returns whether the part is one. */
  #open({ type, filename = '', body }: MailPart, message: Collected, part: PartName): boolean {
    if (this.#opened >= MAX_OPENED) return false
    const container = openContainer(body)
    const isMailFile = type === 'message/global' || /\.eml$/i.test(filename)
    if (!container && !isMailFile) return false
    this.#opened++
    const { root } = parseMail(container?.mime ?? body)
    if (container && container.kind !== 'msg') this.#collect(root, message, part)
    else message.attachedMails.push(this.message(root, part))
    return true
  }

  #linesOf({ body, charset }: MailPart, kind: TextKind, declared: string): Line[] {
    const text = decodePart(body.subarray(0, Math.max(0, this.#textRoom)), charset)
    this.#textRoom -= body.length
    if (kind === 'html' || (kind === 'plain' && looksLikeHtml(text))) return htmlLines(text)
    const start = text.slice(0, MAX_PLAIN_LENGTH)
    if (kind === 'calendar') return plainLines(calendarText(start))
    const has = (name: string, value: string): boolean => parameterOf(declared, name)?.toLowerCase() === value
    return plainLines(has('format', 'flowed') ? unflow(start, has('delsp', 'yes')) : start)
  }
}

type TextKind = 'plain' | 'html' | 'calendar'

function kindOfText({ type, filename = '', attached }: MailPart): TextKind | undefined {
  if (type === 'text/calendar' || type === 'application/ics' || /\.ics$/i.test(filename)) return 'calendar'
  if (/^(text|application)\/x?html/.test(type) || /\.s?html?$/i.test(filename)) return 'html'
  return type === 'text/plain' || (type.startsWith('text/') && !attached) ? 'plain' : undefined
}

/**
 * Returns the alternatives that a client shows: the richest body, and whatever is no body at all, such as an
 * invitation. The plain text beside a page is often only a stub that says where to view the page.
 */
function shownOf(alternatives: readonly Entity[]): Entity[] {
  const bodies = alternatives.filter(
    ({ type, part }) => /^text\/(plain|html)$|^multipart\//.test(type) && !part?.attached,
  )
  const filled = bodies.filter(
    ({ part }) => !part || /\S/.test(part.body.toString('latin1', 0, 1000)) || part.body.length > 1000,
  )
  const shown = filled.findLast(({ type }) => type !== 'text/plain') ?? filled.at(-1)
  return alternatives.filter((each) => each === shown || !bodies.includes(each))
}
