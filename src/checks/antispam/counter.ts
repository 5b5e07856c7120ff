import { BanRecord, type SavedBanRecord } from '../../core/ban-record.js'
import type { CheckContext } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import type { Ended } from '../../counting/intervals.js'
import { PINNED } from '../../lib/keyed-table.js'
import { withoutLineEnd } from '../../lib/text.js'
import type { CounterDetails, Limit } from './limit.js'

export interface SavedCounter {
  readonly rule?: string | undefined
  readonly events: number
  readonly bytes: number
  readonly ban?: SavedBanRecord | undefined
}

type Details = CounterDetails<Counter>

/**
 * What one source has sent under one limit. `iterations` is `unban_iterations`, or 0 without it.
 *
 * Nearly every source meets a single rule, so its counters form a chain and not a map. And nearly every counter has only a
 * number of events, so those of one limit share their blank details until they change them. That saves a quarter of a source's memory.
 */
export class Counter {
  events = 0
  // No `#` methods below: they would add a hidden field to each counter.
  private details: Readonly<Details>

  constructor(limit: Limit, loggedAt: number | undefined) {
    this.details = limit.blank
    this.loggedAt = loggedAt
  }

  get limit(): Limit {
    return this.details.limit
  }

  get next(): Counter | undefined {
    return this.details.next
  }

  get bytes(): number {
    return this.details.bytes
  }

  set bytes(bytes: number) {
    if (bytes !== this.bytes) this.own().bytes = bytes
  }

  get ban(): BanRecord | undefined {
    return this.details.ban
  }

  set ban(ban: BanRecord | undefined) {
    if (ban !== this.ban) this.own().ban = ban
  }

  get loggedAt(): number | undefined {
    return this.details.loggedAt
  }

  set loggedAt(loggedAt: number | undefined) {
    if (loggedAt !== this.loggedAt) this.own().loggedAt = loggedAt
  }

  /** How much would be lost by forgetting this chain. */
  get weight(): number {
    let weight = 0
    for (let counter: Counter | undefined = this; counter; counter = counter.next)
      weight = Math.max(weight, counter.ban ? PINNED : loadOf(counter))
    return weight
  }

  /** This source's counter for `limit`, added to the chain if it is new. */
  under(limit: Limit, loggedAt: number | undefined): Counter {
    let counter: Counter = this
    while (counter.limit !== limit) {
      if (!counter.next) counter.own().next = new Counter(limit, loggedAt)
      counter = counter.next as Counter
    }
    return counter
  }

  *chain(): Generator<Counter> {
    for (let counter: Counter | undefined = this; counter; counter = counter.next) yield counter
  }

  /** Counts an ordinary event that stays under the limit. Returns false, and does nothing, for any other. */
  countQuietly({ backlog, new_source, logged_at }: GuardEvent): boolean {
    if (this.events + 1 >= this.details.limit.events || backlog || new_source || logged_at !== undefined) return false
    this.events++
    return true
  }

  count(event: GuardEvent, iterations: number, context: CheckContext): void {
    const { limit } = this
    if (limit.events > 0) {
      this.events = raised(this.events, 1, limit.events, iterations)
      if (this.events >= limit.events) this.ban ??= BanRecord.begin(event.source, limit.tooManyEvents, context)
    }
    if (limit.bytes > 0) {
      this.bytes = raised(this.bytes, sizeOf(event), limit.bytes, iterations)
      if (this.bytes >= limit.bytes) this.ban ??= BanRecord.begin(event.source, limit.tooManyBytes, context)
    }
  }

  /** As `count`, for what other nodes have seen. */
  mergeCount(
    source: string,
    unit: 'events' | 'bytes',
    amount: number,
    iterations: number,
    context: CheckContext,
  ): void {
    const { limit } = this
    if (limit[unit] <= 0) return
    this[unit] = raised(this[unit], amount, limit[unit], iterations)
    if (this[unit] >= limit[unit])
      this.ban ??= BanRecord.begin(source, unit === 'events' ? limit.tooManyEvents : limit.tooManyBytes, context)
  }

  /** The higher level stays, and not the sum: both nodes have been counting the same events. */
  mergeBan({ events, bytes, ban }: SavedCounter, intervalsSince: number): void {
    const { limit } = this
    if (limit.events > 0) this.events = Math.max(this.events, events - intervalsSince * limit.events)
    if (limit.bytes > 0) this.bytes = Math.max(this.bytes, bytes - intervalsSince * limit.bytes)
    if (ban && loadOf(this) >= 1) this.ban = BanRecord.earlierOf(this.ban, ban)
  }

  save(): SavedCounter {
    return { rule: this.limit.rule, events: this.events, bytes: this.bytes, ban: this.ban?.state }
  }

  /** A ban ends here if the thresholds have been raised above the counts. */
  restore({ events, bytes, ban }: SavedCounter, context: CheckContext): void {
    const { limit } = this
    this.events = limit.events > 0 ? events : 0
    this.bytes = limit.bytes > 0 ? bytes : 0
    this.ban = ban && new BanRecord(ban)
    if (loadOf(this) < 1) this.unban(context, context.now)
  }

  resetChain(context: CheckContext): void {
    for (const counter of this.chain()) {
      counter.events = 0
      counter.bytes = 0
      counter.unban(context, context.now)
    }
  }

  /**
   * Runs the maintenance of any number of intervals in one step, so that a year of silence costs no more
   * than five seconds. Returns false if the last of them found the counter already empty.
   */
  drain(ended: Ended, iterations: number, context: CheckContext): boolean {
    if (this.events === 0 && this.bytes === 0) return false
    const { limit } = this
    const events = afterFirstDrain(this.events, limit.events, iterations)
    const bytes = afterFirstDrain(this.bytes, limit.bytes, iterations)
    const moreToEmpty = Math.max(events / limit.events, bytes / limit.bytes)
    const more = ended.count - 1
    if (Math.floor(moreToEmpty) <= more) this.unban(context, ended.at(1 + Math.floor(moreToEmpty)))
    this.events = events && Math.max(events - more * limit.events, 0)
    this.bytes = bytes && Math.max(bytes - more * limit.bytes, 0)
    return Math.ceil(moreToEmpty) >= more
  }

  /** How many silent intervals after this one its ban lasts. */
  intervalsLeft(iterations: number): number {
    const { events, bytes } = this.limit
    return Math.floor(
      Math.max(
        afterFirstDrain(this.events, events, iterations) / events,
        afterFirstDrain(this.bytes, bytes, iterations) / bytes,
      ),
    )
  }

  unban(context: CheckContext, time: number): void {
    this.ban?.end(context, time)
    this.ban = undefined
  }

  private own(): Details {
    if (this.details === this.limit.blank) this.details = { ...this.details }
    return this.details
  }
}

/** As UTF-8 and without the line end, so that a file's encoding and line ends change no verdict. */
export function sizeOf(event: GuardEvent): number {
  return Buffer.byteLength(withoutLineEnd(event.data))
}

/** 1 at a threshold. */
function loadOf({ events, bytes, limit }: Counter): number {
  return Math.max(events && events / limit.events, bytes && bytes / limit.bytes)
}

function raised(level: number, amount: number, threshold: number, iterations: number): number {
  const sum = level + amount
  return level < threshold && sum >= threshold ? Math.max(sum, iterations * threshold) : sum
}

function afterFirstDrain(level: number, threshold: number, iterations: number): number {
  if (threshold < 0 || level <= threshold) return 0
  return iterations > 0 ? Math.min(level - threshold, iterations * threshold) : level - threshold
}
