import { SAMPLE_LENGTH, SAMPLES } from '../core/ban-record.js'
import type { Notice } from '../core/notice.js'
import type { DropVerdict, Verdict } from '../core/verdict.js'
import { LogTemplates } from '../explain/log-templates.js'
import { DEFAULT_MAX_SOURCES, KeyedTable, keyOf } from '../lib/keyed-table.js'
import { copyString, truncate } from '../lib/text.js'
import type { TimedRecord } from './log-stream.js'
import { Timeline } from './timeline.js'

export const MAX_NOTICES = 100_000
const MAX_DETAILED_SOURCES = 2000
/** Distinct samples are more useful, but the search for them is bounded because a flood may repeat one line. */
const DROPS_SEARCHED_FOR_SAMPLES = 200

export interface SourceCounts {
  events: number
  dropped: number
  bans: number
}

export interface Sample extends Pick<DropVerdict, 'check' | 'rule' | 'reason'> {
  readonly file: string
  readonly line: number
  readonly time: number
  readonly text: string
}

interface Detail {
  readonly timeline: Timeline
  readonly samples: Sample[]
  readonly shapes: LogTemplates
  dropped: number
}

/** The results of a replay, in bounded memory. When the tables are full, the sources with the most drops are kept. */
export class ReplayStats {
  first: number | undefined
  last = Number.NEGATIVE_INFINITY
  /** The number of lines that were too far out of order for the sort window to correct. */
  late = 0
  bans = 0
  readonly notices: Notice[] = []
  noticesLeftOut = 0
  readonly sources = new KeyedTable<SourceCounts>(
    DEFAULT_MAX_SOURCES,
    ({ events, dropped }) => dropped * 2 ** 26 + events,
  )
  readonly details = new KeyedTable<Detail>(MAX_DETAILED_SOURCES, ({ dropped }) => dropped)

  /** The combined timeline of all sources. */
  readonly timeline = new Timeline()
  readonly #charted: boolean

  /** `charted` collects the extra details for the HTML report, which takes more time. */
  constructor(charted = false) {
    this.#charted = charted
  }

  add(record: TimedRecord, verdict: Verdict): void {
    this.first ??= record.time
    if (record.time < this.last) this.late++
    else this.last = record.time
    const { source } = verdict
    const dropped = verdict.action === 'drop'
    const counts = this.#countsOf(source)
    counts.events++
    if (dropped) counts.dropped++

    // Once the details table is full, a source's timeline starts at its first drop.
    const detail = this.details.get(source) ?? (dropped || !this.details.full ? this.#newDetail(source) : undefined)
    detail?.timeline.add(this.last - this.first, dropped)
    if (this.#charted) this.timeline.add(this.last - this.first, dropped)
    if (this.#charted && dropped && !record.unsampled) detail?.shapes.add(record.message || record.data)
    if (detail && dropped && ++detail.dropped <= DROPS_SEARCHED_FOR_SAMPLES && !record.unsampled)
      addSample(detail.samples, record, verdict)
    if (verdict.notices) for (const notice of verdict.notices) this.#note(notice)
  }

  /** Returns the sources with the most drops first, then those with the most bans, then the busiest. */
  ranking(): (SourceCounts & { readonly source: string })[] {
    return Array.from(this.sources, ([source, counts]) => ({ source, ...counts })).sort(
      (a, b) => b.dropped - a.dropped || b.bans - a.bans || b.events - a.events || (a.source < b.source ? -1 : 1),
    )
  }

  #countsOf(source: string): SourceCounts {
    // No entry in this table is pinned, so `add` always succeeds.
    return this.sources.get(source) ?? (this.sources.add(source, { events: 0, dropped: 0, bans: 0 }) as SourceCounts)
  }

  #newDetail(source: string): Detail | undefined {
    return this.details.add(source, { timeline: new Timeline(), samples: [], shapes: new LogTemplates(), dropped: 0 })
  }

  #note(notice: Notice): void {
    if (notice.type === 'banned' && !notice.renewed) {
      this.bans++
      this.#countsOf(notice.source).bans++
    }
    if (this.notices.length < MAX_NOTICES) this.notices.push({ ...notice, source: keyOf(notice.source) })
    else this.noticesLeftOut++
  }
}

function addSample(samples: Sample[], record: TimedRecord, { check, rule, reason }: DropVerdict): void {
  if (samples.length >= SAMPLES) return
  const text = truncate(record.message || record.data, SAMPLE_LENGTH)
  if (samples.some((sample) => sample.text === text)) return
  const { page, line, time } = record
  samples.push({
    file: page.file,
    line,
    time,
    text: copyString(text),
    check,
    ...(rule !== undefined && { rule }),
    reason,
  })
}
