import type { Meta } from '../../core/event.js'
import { copyString } from '../../lib/text.js'
import {
  FIELDS_3164,
  ONLY_PRIORITY,
  ORIGIN_3164,
  ORIGIN_5424,
  RFC_3164,
  RFC_5424,
  syslogFields,
} from '../syslog/header.js'
import type { TimeReader } from '../time/time-reader.js'
import { hostAndProgram } from './format.js'
import { cacheHeaderSource, sourceOfHeader } from './line-index.js'
import type { Format, LogRecord, Page } from './record.js'

const LOG_LEVEL =
  /^(trace|debug|dbg|info|inf|notice|warn(ing)?|wrn|err(or)?|fatal|crit(ical)?|severe|fine|log|utc|gmt|[ap]m|-)$/i
const LINES_TO_SURVEY = 200

/** Syslog files, and messages in the formats of RFC 3164 and RFC 5424. */
export class SyslogFormat implements Format {
  readonly name = 'syslog'
  #linesToSurvey: number
  #surveyed: Page | undefined
  /** The number of lines with a host and a program, minus the number with a timestamp but neither of those. */
  #evidence: number

  /** `certain` is true if the user has selected this format. */
  constructor(explicit: boolean) {
    this.#linesToSurvey = explicit ? 0 : LINES_TO_SURVEY
    this.#evidence = explicit ? 1 : 0
  }

  claim(record: LogRecord, header: number): boolean {
    const known = sourceOfHeader(header)
    if (known === undefined || !(this.#evidence > 0 || record.page.text.charCodeAt(record.start) === 0x3c))
      return this.#read(record, header)
    record.source = known
    return true
  }

  fields({ data }: LogRecord): Meta {
    return syslogFields(data)
  }

  time(record: LogRecord, times: TimeReader): number | undefined {
    let end = record.skip(RFC_3164)
    if (end < 0) end = record.skip(RFC_5424)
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

  /** Samples nearby lines, because in isolation `web1 nginx: started` looks just like `request failed: timeout`. */
  #survey({ page, start }: LogRecord): void {
    if (this.#surveyed === page) return
    this.#surveyed = page
    for (const line of page.text.slice(start).split('\n', this.#linesToSurvey)) {
      const header = FIELDS_3164.exec(line)
      const { time, host, program, pid } = header?.groups ?? {}
      if (time === undefined || line.startsWith('last message repeated', header?.[0].length)) continue
      // No syslog daemon separates an ISO date from its time with a space, but most applications do.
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
  record.source = copyString(source)
  // A source with only a host is not cached, because the rest of the line decided that no program follows.
  if (rest.length === 0) return
  // A header ignores the digits around its first colon. If the time is `-`, those digits could be part of the name.
  if (record.page.text[from - 2] !== '-') cacheHeaderSource(header, to + 1 - record.start, record.source)
}
