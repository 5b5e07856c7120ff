import type { Line } from '../../line.js'
import { parseSubject, type Subject } from './subject.js'

/** The lines that introduce a message inside the text of another one. */
export interface HeaderBlock {
  readonly start: number
  /** The index of the first line after the block. */
  readonly end: number
  readonly subject: string
  /** The text that names the sender, or '' if there is none. */
  readonly from: string
}

const labels = (text: string): ReadonlySet<string> => new Set(text.split(','))
const FROM = labels(
  'from,absender,expéditeur,remitente,remetente,mittente,afzender,avsender,avsändare,nadawca,odesílatel,expeditor,expeditorul,отправитель,відправник,送信元,von,de,da,van,fra,från,frá,od,от,от кого,від,від кого,lähettäjä,saatja,no,nuo,feladó,de la,šalje,kimden,gönderen,από,dari,từ,จาก,מאת,من,از,发件人,寄件者,寄件人,差出人,送信者,보낸 사람,보낸사람',
)
const SUBJECT = labels(
  'subject,betreff,objet,sujet,asunto,assunto,assumpte,oggetto,onderwerp,emne,ämne,efni,aihe,teema,tēma,tema,temat,předmět,predmet,zadeva,naslov,tárgy,subiect,subiectul,тема,относно,konu,θέμα,subjek,perihal,chủ đề,เรื่อง,נושא,الموضوع,موضوع,主题,主旨,件名,제목',
)

/** `Label: value`. Bold labels become `*Label:*` in plain text. */
const FIELD = /^[*\u200e\u200f\ufeff]*([\p{L}][\p{L}\p{M}\d .-]{0,39}?)\*?\s?[:：](?!\/\/)\*?\s*(.*)/su
/** The line above the fields, such as `----- Original message -----` or `Begin forwarded message:`. */
const TITLE = /^[-_=]{2}|^[^:]{0,60}[:：]$/
/** `On Monday at 9:14, Ada <ada@example.org> wrote:` in any language: a time or a year, an address and a colon. */
const ATTRIBUTION = /^(?=.*\d(?:[:.]\d\d|\d{3}))(?=.*\w@\w).*[:：]$/
/** Yahoo's plain text has the title and all fields in one line. */
const RUN_TOGETHER = /^-{3,}[^-]{5,40}-{3,}\s*[\p{L} ]{1,12}:[^@]*@[^:]*:/u
const MAX_LINE_LENGTH = 2000
const MAX_FIELDS = 200
/** A long list of recipients wraps over several lines. */
const CONTINUATION = /^[^:@]*@[^:]*$/

/** Finds where a forwarded or answered message starts in a text whose own subject is `outer`. */
export function findHeaderBlock(lines: readonly Line[], outer: Subject): HeaderBlock | undefined {
  for (let at = 0; at < lines.length; at++) {
    const { text } = lines[at] as Line
    if (text.length > MAX_LINE_LENGTH || !(text.includes(':') || text.includes('：'))) continue
    if (!FIELD.test(text)) {
      const introduces = RUN_TOGETHER.test(text) || isAttribution(lines, at)
      if (introduces) return { start: at, end: at + 1, subject: outer.rest, from: text }
      continue
    }
    const { end, fields } = readFields(lines, at, outer)
    if (fields.isHeader)
      return { start: withTitle(lines, at), end, subject: fields.subject ?? '', from: fields.from ?? '' }
    at = Math.max(at, end - 1)
  }
  return undefined
}

/** An attribution above quoted lines is no header block, as the reply may go on between them. */
function isAttribution(lines: readonly Line[], at: number): boolean {
  const { text } = lines[at] as Line
  if (!text.includes('@') || !ATTRIBUTION.test(text)) return false
  return lines.slice(at + 1, at + 4).find((line) => line.text !== '')?.quoted === false
}

function readFields(lines: readonly Line[], start: number, outer: Subject): { end: number; fields: Fields } {
  const fields = new Fields(outer)
  let end = start
  for (let at = start; at < lines.length && fields.count < MAX_FIELDS; at++) {
    const { text } = lines[at] as Line
    const [, label, value = ''] = FIELD.exec(text.slice(0, MAX_LINE_LENGTH)) ?? []
    const afterBlank = at > end
    // In HTML each field may be a paragraph. But once the header is whole, only a field with an address belongs to it.
    if (text === '' ? at > end + 1 : afterBlank && !(label && (!fields.isHeader || /@|\d:\d\d/.test(value)))) break
    if (text === '') continue
    const wraps = !label && fields.count > 0 && (CONTINUATION.test(text) || continuesHeader(lines, at))
    if (label) fields.add(label.toLowerCase(), value)
    else if (!wraps) break
    end = at + 1
  }
  return { end, fields }
}

/**
 * A run of fields is a header if it repeats the outer subject, which works in every language, or if it has known labels
 * for the sender and the subject.
 */
class Fields {
  count = 0
  subject: string | undefined
  from: string | undefined
  readonly #outer: Subject
  #repeatsSubject = false
  #hasAddress = false

  constructor(outer: Subject) {
    this.#outer = outer
  }

  get isHeader(): boolean {
    const isForward = this.#outer.prefix !== 'none' && this.count >= 3 && this.#hasAddress
    const hasSender = this.from !== undefined
    if (this.subject === undefined || this.count < 2) return hasSender && isForward
    return hasSender || (isForward && this.#repeatsSubject)
  }

  add(label: string, value: string): void {
    this.count++
    if (FROM.has(label)) this.from ??= value
    this.#hasAddress ||= /\w@\w/.test(value)
    if (this.subject !== undefined) return
    this.#repeatsSubject = repeats(value, this.#outer)
    if (this.#repeatsSubject || SUBJECT.has(label)) this.subject = value
  }
}

/** Whether another field follows within a few lines, as it does after a folded `Received` or a wrapped subject. */
function continuesHeader(lines: readonly Line[], at: number): boolean {
  const next = lines.slice(at + 1, at + 9).find(({ text }) => text === '' || FIELD.test(text.slice(0, 100)))
  return next !== undefined && next.text !== ''
}

function repeats(value: string, { prefix, rest }: Subject): boolean {
  return prefix !== 'none' && rest !== '' && parseSubject(value).whole.slice(0, 40) === rest.slice(0, 40)
}

function withTitle(lines: readonly Line[], start: number): number {
  const above = lines.slice(Math.max(0, start - 3), start).findLastIndex(({ text }) => text !== '')
  const at = Math.max(0, start - 3) + above
  return above >= 0 && TITLE.test((lines[at] as Line).text) ? at : start
}
