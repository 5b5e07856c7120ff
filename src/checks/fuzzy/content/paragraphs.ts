import { hasContent, type Line } from '../../../formats/line.js'
import type { PartName, ShownText } from '../../../formats/mail/display/displayed.js'
import { WRITTEN_LINK } from '../../../formats/mail/display/links.js'
import { mapped } from '../../../lib/mapped.js'
import { countWords, MAX_TEXT_LENGTH, wordsOf } from '../../../similarity/words.js'
import { isNotice } from './notices.js'

/** The sender's own text. */
export const OWN = 0
/** Text that is laid out like a signature or a footer, but may be the substance of the mail. */
export const SET_OFF = 1
/** A footer or filler below a longer text. It is not learned. */
export const FOOTER = 2
/** A banner, a disclaimer or a similar notice. It is neither learned nor matched. */
export const NOTICE = 3
export type Role = typeof OWN | typeof SET_OFF | typeof FOOTER | typeof NOTICE

export interface Paragraph {
  readonly part: PartName
  readonly lines: readonly Line[]
  readonly text: string
  /** Normalised, and without the links that are written in the text. */
  readonly words: string
  readonly count: number
  /** The index of the first word of each line that starts a sentence. */
  readonly lineStarts: readonly number[]
  readonly links: readonly string[]
  /** What sets the paragraph off from the one before it. A new part counts as a ruled line, and `hr` is one in HTML. */
  readonly after: 'paragraph' | 'rule' | 'hr' | 'gap'
  role: Role
}

const RULE = /^(?:--|[-_=*~:+#]{12,}.{0,100})$/
/** Text below this many empty lines is out of sight, which is where spammers put filler. */
const GAP_LINES = 12
const MIN_WORDS_ABOVE_FILLER = 12
const MAX_FOOTER_WORDS = 120
const MAX_SIGNATURE_LINE_WORDS = 8
const MAX_SIGNATURE_WORDS = 40

/** Splits a body into paragraphs, and gives each its role. */
export function paragraphsOf(body: readonly ShownText[]): Paragraph[] {
  const paragraphs = split(body)
  markFooters(paragraphs)
  markSignature(paragraphs)
  return paragraphs
}

function split(body: readonly ShownText[]): Paragraph[] {
  const paragraphs: Paragraph[] = []
  let room = MAX_TEXT_LENGTH
  for (const { part, lines } of body) {
    let after: Paragraph['after'] = part.type === 'text/calendar' ? 'paragraph' : 'rule'
    let held: Line[] = []
    let blanks = 0
    const flush = (): void => {
      if (held.length === 0 || room <= 0) return
      const text = textOf(held).slice(0, room)
      const paragraph = paragraphOf(part, held, text, after)
      room -= Math.max(text.length, paragraph.words.length - 1)
      paragraphs.push(...withNoticesApart(paragraph))
      held = []
      after = 'paragraph'
    }
    for (const line of lines) {
      const isBlank = !hasContent(line)
      const isRule = !isBlank && RULE.test(line.text)
      if (isBlank || isRule) flush()
      blanks = isBlank ? blanks + 1 : 0
      if (blanks === GAP_LINES) after = 'gap'
      else if (isRule && after !== 'gap') after = line.tags === '' ? 'hr' : 'rule'
      if (!isBlank && (!isRule || line.links || /[\p{L}\d]/u.test(line.text))) held.push(line)
    }
    flush()
  }
  return paragraphs
}

function textOf(lines: readonly Line[]): string {
  return lines.length === 1 ? (lines[0] as Line).text : mapped(lines, ({ text }) => text).join('\n')
}

function paragraphOf(part: PartName, lines: readonly Line[], text: string, after: Paragraph['after']): Paragraph {
  const links: string[] = []
  for (const line of lines) if (line.links) for (const link of line.links) links.push(link)
  // An HTML link may show one address and lead to another. Only the target counts.
  const showsTargets = links.length > 0
  const take = (link: string): string => {
    if (!showsTargets) links.push(link)
    return ' '
  }
  const prose =
    text.includes('://') || text.includes('ww.') || text.includes('WW.') ? text.replace(WRITTEN_LINK, take) : text
  const lineStarts: number[] = []
  let words = ''
  let count = 0
  // A line that is only wrapped mostly starts in lowercase.
  for (const line of lines.length > 1 ? prose.split(/\n(?=[A-Z\xc0-\xde\u0391-\u03a9\u0400-\u042f])/) : [prose]) {
    // Normalising can make a text many times longer.
    if (words.length >= MAX_TEXT_LENGTH) break
    const more = wordsOf(line)
    lineStarts.push(count)
    words += more
    count += countWords(more)
  }
  return { part, lines, text, words, count, lineStarts, links, after, role: isNotice(words, count) ? NOTICE : OWN }
}

/** A gateway may add its notice without an empty line, so the first and the last line are also tried alone. */
function withNoticesApart(whole: Paragraph): Paragraph[] {
  const { part, lines, after } = whole
  if (lines.length < 2) return [whole]
  const first = lines[0] as Line
  const last = lines.at(-1) as Line
  // A line of a wrapped paragraph is shorter than this.
  const mayBeNotice = ({ text }: Line): boolean => text.length > 90 && text.length < 2000
  if (!(mayBeNotice(first) || mayBeNotice(last))) return [whole]
  const pieces = mapped(lines.length > 2 ? [[first], lines.slice(1, -1), [last]] : [[first], [last]], (piece, index) =>
    paragraphOf(part, piece, textOf(piece), index === 0 ? after : 'paragraph'),
  )
  return pieces[0]?.role === NOTICE || pieces.at(-1)?.role === NOTICE ? pieces : [whole]
}

/** Marks the short blocks at the end that a ruled line sets off, and everything below a gap. */
function markFooters(paragraphs: readonly Paragraph[]): void {
  let above = paragraphs.reduce((sum, { count, role }) => sum + (role === OWN ? count : 0), 0)
  const firstLink = paragraphs.findIndex(({ links, role }) => links.length > 0 && role === OWN)
  let [end, below, inBlock] = [paragraphs.length, 0, 0]
  for (let at = paragraphs.length - 1; at > 0; at--) {
    const { count, role, after } = paragraphs[at] as Paragraph
    const own = role === OWN ? count : 0
    above -= own
    below += own
    inBlock += own
    const isFiller = after === 'gap' && above >= MIN_WORDS_ABOVE_FILLER
    if (!isFiller && (after === 'paragraph' || below > MAX_FOOTER_WORDS)) continue
    const followsLoneLink = above === 0 && firstLink >= 0 && firstLink < at
    // With nothing above it, the block is the substance of the mail.
    if (above === 0 && !followsLoneLink) return
    // A designed mail uses <hr> between any of its sections.
    const isFooter = isFiller || (after !== 'hr' && (followsLoneLink || above >= inBlock))
    for (const each of paragraphs.slice(at, end)) if (each.role === OWN) each.role = isFooter ? FOOTER : SET_OFF
    end = at
    inBlock = 0
  }
}

/** Marks the last paragraphs if they consist of short lines, as a name, an address and a phone number do. */
function markSignature(paragraphs: readonly Paragraph[]): void {
  let words = 0
  const own = paragraphs.filter(({ role }) => role === OWN)
  for (const each of own.slice(1).reverse()) {
    words += each.count
    if (each.count > MAX_SIGNATURE_LINE_WORDS * each.lines.length || words > MAX_SIGNATURE_WORDS) return
    if (/[.!?]\s+\p{Lu}.{30}/su.test(each.text)) return
    each.role = SET_OFF
  }
}
