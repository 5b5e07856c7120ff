import { Calendar, type CalendarOptions, fromEpoch } from './calendar.js'
import { Minute } from './minute.js'
import { DATE_ALONE, type Parts, SPELLINGS, type Spelling } from './spellings.js'

/** How far into a line its timestamp is looked for. */
const TIME_SEARCH_LENGTH = 256

const LINES_TO_CHANGE_HABIT = 3
const DATES_AHEAD = 2000

interface Found {
  readonly spelling: Spelling
  readonly match: RegExpExecArray
}

/** Reads the times of one log, in whatever common spelling it has. */
export class TimeReader {
  /** The log's text from about here on. It settles dates such as 01/02/2026. */
  textAhead = ''
  readonly calendar: Calendar
  /** How this log's lines have shown their time so far. */
  #habit: Found | undefined
  #linesAgainstHabit = 0
  #lastValue: unknown
  #lastValueTime: number | undefined
  #minute: Minute | undefined

  constructor(options: CalendarOptions) {
    this.calendar = new Calendar(options)
  }

  /** The time in a field: a timestamp, or a count since the Unix epoch. */
  ofValue(value: unknown): number | undefined {
    if (typeof value === 'number') return fromEpoch(value)
    if (typeof value !== 'string') return undefined
    // A flood repeats its timestamp.
    if (value === this.#lastValue) return this.#lastValueTime
    this.#lastValue = value
    this.#lastValueTime = this.#minute?.timeOf(value)
    if (this.#lastValueTime !== undefined) return this.#lastValueTime
    this.#lastValueTime = this.#ofText(value.slice(0, TIME_SEARCH_LENGTH).trim())
    this.#minute = Minute.of(value, this.#lastValueTime)
    return this.#lastValueTime
  }

  /** The time of a line in no known format. */
  ofLine(line: string): number | undefined {
    const found = this.#find(line.slice(0, TIME_SEARCH_LENGTH).trimStart())
    if (!found) return undefined
    // A line of a stack trace may quote a time or start with a number. That is not the time of the line.
    if (this.#isAgainstHabit(found) && ++this.#linesAgainstHabit < LINES_TO_CHANGE_HABIT) return undefined
    this.#linesAgainstHabit = 0
    return this.#resolve(found)
  }

  #ofText(text: string): number | undefined {
    if (/^\d+(\.\d+)?$/.test(text) && !/^20\d{12}$/.test(text)) return fromEpoch(Number(text))
    const found = this.#find(text) ?? leftmost(text, [DATE_ALONE])
    return found && this.#resolve(found)
  }

  #find(text: string): Found | undefined {
    const habit = this.#habit
    const match = habit?.spelling.pattern.exec(text)
    return habit && match?.index === habit.match.index ? { spelling: habit.spelling, match } : leftmost(text, SPELLINGS)
  }

  #isAgainstHabit(found: Found): boolean {
    const habit = this.#habit
    if (!habit || (leads(found) && !found.spelling.weak)) return false
    return found.spelling !== habit.spelling || (leads(habit) && !leads(found))
  }

  #resolve(found: Found): number | undefined {
    const time = this.calendar.resolve(found.match.groups as Parts, () => this.#datesAhead(found.spelling))
    if (time !== undefined) this.#habit = found
    return time
  }

  #datesAhead({ pattern }: Spelling): Parts[] {
    const lines = this.textAhead.split('\n', DATES_AHEAD)
    return lines.flatMap((line) => (pattern.exec(line.slice(0, TIME_SEARCH_LENGTH))?.groups as Parts | undefined) ?? [])
  }
}

/** At the start of the line, or after a bracket or a quote. */
function leads({ match }: Found): boolean {
  return match.index <= 1
}

function leftmost(text: string, spellings: readonly Spelling[]): Found | undefined {
  if (!/\d\d/.test(text)) return undefined
  let found: Found | undefined
  for (const spelling of spellings) {
    const match = spelling.pattern.exec(text)
    if (match && (!found || match.index < found.match.index)) found = { spelling, match }
    if (match?.index === 0) break
  }
  return found
}
