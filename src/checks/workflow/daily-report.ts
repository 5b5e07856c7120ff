import type { CheckContext, SavedSource } from '../../core/check.js'
import type { Zone } from '../../formats/time/zone.js'
import { copyString, truncate } from '../../lib/text.js'

export const DETAILS = ['ALL', 'NONE', 'FIRST', 'LAST', 'FIRSTLAST'] as const
type Details = (typeof DETAILS)[number]

/** The most rows in each of the three sections. */
export const MAX_REPORT_ROWS = 5000
const MAX_TIMES = 50
const MAX_TEXT_LENGTH = 1000

const SECTIONS = ['WARN', 'INFO', 'OTHER'] as const
type Section = (typeof SECTIONS)[number]

/** A table row in a `daily-report` notice. */
export interface ReportRow {
  readonly message: string
  readonly count: number
  /** Formatted in the machine's time zone. */
  readonly times: readonly string[]
}

interface Row {
  readonly section: Section
  readonly key: string
  /** Empty in the overflow row, which counts the items past the row limit. */
  readonly message: string
  readonly details: Details
  count: number
  /** The earliest times, followed by the latest one. */
  readonly times: number[]
}

/** Collects a day's report items, and emits them as one notice when the date changes. */
export class DailyReport {
  readonly #zone: Zone
  readonly #rows: Record<Section, Map<string, Row>> = { WARN: new Map(), INFO: new Map(), OTHER: new Map() }
  #date: string | undefined

  constructor(zone: Zone) {
    this.#zone = zone
  }

  add(level: string, text: string, details: Details, now: number): void {
    const section = level === 'WARN' || level === 'INFO' ? level : 'OTHER'
    const rows = this.#rows[section]
    const message = copyString(truncate(text, MAX_TEXT_LENGTH)) || ' '
    const key = section === 'OTHER' ? String(rows.size) : `${details} ${message}`
    const fresh = rows.size < MAX_REPORT_ROWS ? { key, message } : { key: '', message: '' }
    const row = rows.get(key) ?? rows.get(fresh.key) ?? { section, ...fresh, details, count: 0, times: [] }
    row.count++
    row.times[Math.min(row.times.length, MAX_TIMES - 1)] = now
    this.#keep(row)
  }

  tick(context: CheckContext): void {
    const date = this.#date
    if (date === undefined || date >= this.#dateOf(context.now)) return
    const [warnings, information, other] = SECTIONS.map((section) => this.#take(section))
    this.#date = undefined
    context.notify({ type: 'daily-report', source: '', date, warnings, information, other })
  }

  *save(): Generator<SavedSource> {
    for (const section of SECTIONS) {
      for (const row of [...this.#rows[section].values()])
        yield { source: REPORT_SOURCE, held: false, local: true, state: row }
    }
  }

  restore({ state }: SavedSource): void {
    this.#keep(structuredClone(state as Row))
  }

  #keep(row: Row): void {
    this.#rows[row.section].set(row.key, row)
    this.#date ??= this.#dateOf(row.times[0] as number)
  }

  #take(section: Section): ReportRow[] {
    const all = [...this.#rows[section].values()]
    this.#rows[section].clear()
    const order = (a: Row, b: Row): number =>
      Number(!a.message) - Number(!b.message) ||
      (section === 'OTHER' ? Number(a.key) - Number(b.key) : a.message < b.message ? -1 : 1)
    return all.sort(order).map(({ message, count, details, times }) => ({
      message: message || `(past the limit of ${MAX_REPORT_ROWS} rows)`,
      count,
      times: shownTimes(times, section === 'OTHER' ? 'FIRSTLAST' : details).map((time) => this.#zone.format(time)),
    }))
  }

  #dateOf(time: number): string {
    return this.#zone.format(time).slice(0, 10)
  }
}

export const REPORT_SOURCE = 'daily report'

function shownTimes(times: readonly number[], details: Details): readonly number[] {
  if (details === 'ALL') return times
  return times.filter(
    (_, index) =>
      (index === 0 && details.includes('FIRST')) || (index === times.length - 1 && details.includes('LAST')),
  )
}
