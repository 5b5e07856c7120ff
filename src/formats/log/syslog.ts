import type { Meta } from '../../core/event.js'
import { detached } from '../../core/text.js'
import { priorityOf } from '../priority.js'
import type { TimeReader } from '../time/time-reader.js'
import { type Format, hostAndProgram } from './format.js'
import { learnHeader, sourceOfHeader } from './line-index.js'
import type { LogRecord, Page } from './record.js'

const PRIORITY = String.raw`<\d{1,3}>`
const BSD_TIME = String.raw`[A-Za-z]{3} {1,2}\d\d?(?: \d{4})? \d\d:\d\d:\d\d(?:[.,]\d{1,9})?(?: 20\d\d(?= ))?`
const ISO_TIME = String.raw`\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?`
const TIME = `(?:${BSD_TIME}|${ISO_TIME})`
const HOST = String.raw`[\w.:@%/\x80-\uffff-]{1,255}(?<!:)`
// BusyBox and OpenWrt write facility.level before the program.
const LEVEL = String.raw`[a-z]{2,8}\d?\.(?:emerg|alert|crit|err|error|warn|warning|notice|info|debug) `
const PROGRAM = String.raw`[^\0- [:]{1,128}`
const TAG_ENDS = String.raw`(?=\[|:(?![^\0- []))`
const WORD = String.raw`[^\0- ]{1,255}`
const PID = String.raw`\[[^\0- \]]{0,32}\]`

const RFC_3164 = new RegExp(`(?:${PRIORITY})?${TIME} `, 'y')
const RFC_5424 = new RegExp(`(?:${PRIORITY}1 -|(?:${PRIORITY})?1 ${ISO_TIME}) `, 'y')
const ORIGIN_3164 = new RegExp(`${HOST} (?:${LEVEL})?${PROGRAM}${TAG_ENDS}|${PROGRAM}${TAG_ENDS}|${HOST}`, 'y')
const ORIGIN_5424 = new RegExp(`${WORD} ${WORD}`, 'y')
const ONLY_PRIORITY = new RegExp(PRIORITY, 'y')

const FIELDS_3164 = new RegExp(
  `^(?:${PRIORITY})?(?:(?<time>${TIME}) (?:(?<host>${HOST})(?: |$))?(?:(?:${LEVEL})?(?<program>${PROGRAM})${TAG_ENDS}(?<pid>${PID})?:? ?)?)?`,
)
const STRUCTURED_DATA = String.raw`-|(?:\[(?:[^\]"]{1,255}(?=["\]])|"(?:[^"\\]|\\.){0,4096}"){1,255}\]){1,64}`
const FIELDS_5424 = new RegExp(
  `^(?:${PRIORITY})?1 (?<time>${WORD}) (?<host>${WORD}) (?<program>${WORD})(?: (?<pid>${WORD}) (?<msgid>${WORD}) (?<structured_data>${STRUCTURED_DATA}))? ?\ufeff?`,
)

const LOG_LEVEL =
  /^(trace|debug|dbg|info|inf|notice|warn(ing)?|wrn|err(or)?|fatal|crit(ical)?|severe|fine|log|utc|gmt|[ap]m|-)$/i
const LINES_TO_SURVEY = 200

/** Syslog files, and messages as RFC 3164 and RFC 5424 send them. */
export class SyslogFormat implements Format {
  readonly name = 'syslog'
  #linesToSurvey: number
  #surveyed: Page | undefined
  /** Lines with a host and a program, less those with a timestamp and neither. */
  #evidence: number

  /** `certain` when the user has named the format. */
  constructor(certain: boolean) {
    this.#linesToSurvey = certain ? 0 : LINES_TO_SURVEY
    this.#evidence = certain ? 1 : 0
  }

  claim(record: LogRecord, header: number): boolean {
    const known = sourceOfHeader(header)
    if (known === undefined || !(this.#evidence > 0 || record.page.text.charCodeAt(record.start) === 0x3c))
      return this.#read(record, header)
    record.source = known
    return true
  }

  fields({ data }: LogRecord): Meta {
    const header = FIELDS_5424.exec(data) ?? FIELDS_3164.exec(data)
    const fields: Record<string, string | number> = {}
    for (const [name, value] of Object.entries(header?.groups ?? {})) {
      if (value !== undefined && value !== '-') fields[name] = name === 'pid' ? value.replace(/^\[|\]$/g, '') : value
    }
    const priority = priorityOf(data)
    if (priority !== undefined) Object.assign(fields, { facility: priority >> 3, severity: priority & 7 })
    fields.message = data.slice(header?.[0].length)
    return fields
  }

  time(record: LogRecord, times: TimeReader): number | undefined {
    const end = Math.max(record.skip(RFC_3164), record.skip(RFC_5424))
    return end < 0 ? times.ofLine(record.data) : times.ofValue(record.page.text.slice(record.start, end))
  }

  #read(record: LogRecord, header: number): boolean {
    let from = record.skip(RFC_3164)
    if (from >= 0) {
      if (this.#linesToSurvey > 0) this.#survey(record)
      if (this.#evidence <= 0 && record.skip(ONLY_PRIORITY) < 0) return false
      nameSource(record, header, from, ORIGIN_3164)
      return true
    }
    from = record.skip(RFC_5424)
    if (from >= 0) nameSource(record, header, from, ORIGIN_5424)
    return from >= 0 || record.skip(ONLY_PRIORITY) >= 0
  }

  /** One line cannot tell `web1 nginx: started` from `request failed: timeout`. The lines around it can. */
  #survey({ page, start }: LogRecord): void {
    if (this.#surveyed === page) return
    this.#surveyed = page
    for (const line of page.text.slice(start).split('\n', this.#linesToSurvey)) {
      const header = FIELDS_3164.exec(line)
      const { time, host, program, pid } = header?.groups ?? {}
      if (time === undefined || line.startsWith('last message repeated', header?.[0].length)) continue
      // No syslog daemon parts an ISO date from its time with a space, but most applications do.
      const named = pid !== undefined || (host !== undefined && program !== undefined && !/^\d\S+ /.test(time))
      this.#evidence += named && !LOG_LEVEL.test(host ?? program ?? '') ? 1 : -1
      this.#linesToSurvey--
    }
  }
}

function nameSource(record: LogRecord, header: number, from: number, origin: RegExp): void {
  const to = record.skip(origin, from)
  if (to < 0) return
  const words = record.decode(record.page.text.slice(from, to)).split(' ')
  const [host, ...rest] = words.map((word) => (word === '-' ? undefined : word))
  // A router puts its message counter where the program would be.
  const source = hostAndProgram(host, rest.at(-1)?.replace(/^\d+$/, ''))
  if (source === undefined) return
  record.source = detached(source)
  // With a host alone, it took the rest of the line to see that no program follows.
  if (rest.length === 0) return
  // A header leaves out the digits around its first colon. With `-` for a time, those would be the name's.
  if (record.page.text[from - 2] !== '-') learnHeader(header, to + 1 - record.start, record.source)
}
