import type { BanRecord } from '../../core/ban-record.js'
import type { Drop } from '../../core/check.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'

export const NO_LIMIT = -1

/** What a source may send per interval. A negative value means no limit, and 0 drops every event. */
export interface Thresholds {
  readonly events: number
  readonly bytes: number
}

/** The fields that most counters leave at their defaults. */
export interface CounterDetails<Next> {
  readonly limit: Limit
  bytes: number
  ban: BanRecord | undefined
  loggedAt: number | undefined
  next: Next | undefined
}

/** Thresholds together with their drop reasons, which are built once so that a drop allocates nothing. */
export class Limit implements Thresholds {
  readonly rule: string | undefined
  readonly events: number
  readonly bytes: number
  readonly exempt: boolean
  /** Set when a threshold of 0 drops every event. */
  readonly dropAll: Drop | undefined
  readonly tooManyEvents: Drop
  readonly tooManyBytes: Drop
  /** The names under which the event count and the byte count are replicated. */
  readonly names: Readonly<Record<'events' | 'bytes', string>>

  /** Shared by all counters of this limit until they change a field. */
  readonly defaultDetails: Readonly<CounterDetails<never>> = {
    limit: this,
    bytes: 0,
    ban: undefined,
    loggedAt: undefined,
    next: undefined,
  }

  constructor({ events, bytes }: Thresholds, intervalSeconds: number, rule?: string) {
    const because = (reason: string): Drop => (rule === undefined ? { reason } : { rule, reason })
    const reached = (amount: string): Drop =>
      because(`reached the threshold of ${amount} per ${formatDuration(intervalSeconds)}`)
    this.rule = rule
    this.names = { events: `e${rule ?? ''}`, bytes: `b${rule ?? ''}` }
    this.events = events
    this.bytes = bytes
    this.exempt = events < 0 && bytes < 0
    this.dropAll = events === 0 || bytes === 0 ? because('a threshold of 0 drops every event') : undefined
    this.tooManyEvents = reached(pluralize(events, 'event'))
    this.tooManyBytes = reached(pluralize(bytes, 'byte'))
  }
}

export function describeThresholds({ events, bytes }: Thresholds, intervalSeconds: number): string {
  if (events === 0 || bytes === 0) return 'drops everything'
  const amounts = [
    ...(events > 0 ? [pluralize(events, 'event')] : []),
    ...(bytes > 0 ? [pluralize(bytes, 'byte')] : []),
  ]
  return amounts.length ? `bans a source at ${amounts.join(' or ')} per ${formatDuration(intervalSeconds)}` : 'no limit'
}
