import { Calendar, type CalendarOptions, fromEpoch } from './calendar.js'
import { Minute } from './minute.js'
import { DATE_ALONE, type Parts, TIMESTAMP_FORMATS, type TimestampFormat } from './timestamp-formats.js'

/** The number of characters at the start of a line that are searched for a timestamp. */
const TIME_SEARCH_LENGTH = 256

const LINES_TO_SWITCH_FORMAT = 3
const DATES_AHEAD = 2000

interface Found {
  readonly format: TimestampFormat
  readonly match: RegExpExecArray
}

/** Parses the timestamps of one log, in any common format. */
export class TimeReader {
  /** The log's text from about the current line onwards, used to resolve ambiguous dates such as 01/02/2026. */
  textAhead = ''
  readonly calendar: Calendar
  /** The format and position of the last accepted timestamp. */
  #lastFound: Found | undefined
  #inconsistentLines = 0
  #lastValue: unknown
  #lastValueTime: number | undefined
  #minute: Minute | undefined

  constructor(options: CalendarOptions) {
    this.calendar = new Calendar(options)
  }

  /** Parses a field's value, which is either a timestamp or an epoch value. */
  ofValue(value: unknown): number | undefined {
    if (typeof value === 'number') return fromEpoch(value)
    if (typeof value !== 'string') return undefined
    // The last result is cached, because the lines of a flood repeat their timestamp.
    if (value === this.#lastValue) return this.#lastValueTime
    this.#lastValue = value
    this.#lastValueTime = this.#minute?.timeOf(value)
    if (this.#lastValueTime !== undefined) return this.#lastValueTime
    this.#lastValueTime = this.#ofText(value.slice(0, TIME_SEARCH_LENGTH).trim())
    this.#minute = Minute.of(value, this.#lastValueTime)
    return this.#lastValueTime
  }

  /** Finds and parses the timestamp of a line in an unknown format. */
  ofLine(line: string): number | undefined {
    const found = this.#find(line.slice(0, TIME_SEARCH_LENGTH).trimStart())
    if (!found) return undefined
    // A stack trace line may quote a time or start with a number, which must not be taken as its timestamp.
    if (this.#isInconsistent(found) && ++this.#inconsistentLines < LINES_TO_SWITCH_FORMAT) return undefined
    this.#inconsistentLines = 0
    return this.#resolve(found)
  }

  #ofText(text: string): number | undefined {
    if (/^\d+(\.\d+)?$/.test(text) && !/^20\d{12}$/.test(text)) return fromEpoch(Number(text))
    const found = this.#find(text) ?? leftmost(text, [DATE_ALONE])
    return found && this.#resolve(found)
  }

  #find(text: string): Found | undefined {
    const lastFound = this.#lastFound
    const match = lastFound?.format.pattern.exec(text)
    return lastFound && match?.index === lastFound.match.index
      ? { format: lastFound.format, match }
      : leftmost(text, TIMESTAMP_FORMATS)
  }

  #isInconsistent(found: Found): boolean {
    const lastFound = this.#lastFound
    if (!lastFound || (startsLine(found) && !found.format.weak)) return false
    return found.format !== lastFound.format || (startsLine(lastFound) && !startsLine(found))
  }

  #resolve(found: Found): number | undefined {
    const time = this.calendar.resolve(found.match.groups as Parts, () => this.#datesAhead(found.format))
    if (time !== undefined) this.#lastFound = found
    return time
  }

  #datesAhead({ pattern }: TimestampFormat): Parts[] {
    const lines = this.textAhead.split('\n', DATES_AHEAD)
    return lines.flatMap((line) => (pattern.exec(line.slice(0, TIME_SEARCH_LENGTH))?.groups as Parts | undefined) ?? [])
  }
}

/** Whether the match is at the start of the line, allowing for an opening bracket or quote. */
function startsLine({ match }: Found): boolean {
  return match.index <= 1
}

function leftmost(text: string, formats: readonly TimestampFormat[]): Found | undefined {
  if (!/\d\d/.test(text)) return undefined
  let found: Found | undefined
  for (const format of formats) {
    const match = format.pattern.exec(text)
    if (match && (!found || match.index < found.match.index)) found = { format, match }
    if (match?.index === 0) break
  }
  return found
}
