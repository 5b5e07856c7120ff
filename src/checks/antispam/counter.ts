import { BanRecord, type SavedBanRecord } from '../../core/ban-record.js'
import type { CheckContext } from '../../core/check.js'
import { type GuardEvent, sizeOf } from '../../core/event.js'
import type { Ended } from '../../counting/intervals.js'
import { PINNED } from '../../lib/keyed-table.js'
import type { CounterDetails, Limit } from './limit.js'

export interface SavedCounter {
  readonly rule?: string | undefined
  readonly events: number
  readonly bytes: number
  readonly ban?: SavedBanRecord | undefined
}

type Details = CounterDetails<SourceCounter>

/**
 * Counts one source's events and bytes under one limit. The `iterations` parameters are `unban_iterations`, or 0 if
 * that option is unset.
 *
 * Nearly every source matches a single rule, so a source's counters form a linked list instead of a map. Most counters
 * hold only an event count, so they share their limit's `defaultDetails` and copy it on the first write. This saves a
 * quarter of the memory per source.
 */
export class SourceCounter {
  events = 0
  // This class avoids `#` methods because they would add a hidden field to each instance.
  private details: Readonly<Details>

  constructor(limit: Limit, loggedAt: number | undefined) {
    this.details = limit.defaultDetails
    this.loggedAt = loggedAt
  }

  get limit(): Limit {
    return this.details.limit
  }

  get next(): SourceCounter | undefined {
    return this.details.next
  }

  get bytes(): number {
    return this.details.bytes
  }

  set bytes(bytes: number) {
    if (bytes !== this.bytes) this.writableDetails().bytes = bytes
  }

  get ban(): BanRecord | undefined {
    return this.details.ban
  }

  set ban(ban: BanRecord | undefined) {
    if (ban !== this.ban) this.writableDetails().ban = ban
  }

  get loggedAt(): number | undefined {
    return this.details.loggedAt
  }

  set loggedAt(loggedAt: number | undefined) {
    if (loggedAt !== this.loggedAt) this.writableDetails().loggedAt = loggedAt
  }

  /** The chain's eviction weight: its highest usage of a threshold, or PINNED if any of its counters has a ban. */
  get weight(): number {
    let weight = 0
    for (let counter: SourceCounter | undefined = this; counter; counter = counter.next)
      weight = Math.max(weight, counter.ban ? PINNED : usageOf(counter))
    return weight
  }

  /** Returns this source's counter for `limit`, and appends one to the chain if there is none. */
  counterFor(limit: Limit, loggedAt: number | undefined): SourceCounter {
    let counter: SourceCounter = this
    while (counter.limit !== limit) {
      if (!counter.next) counter.writableDetails().next = new SourceCounter(limit, loggedAt)
      counter = counter.next as SourceCounter
    }
    return counter
  }

  *chain(): Generator<SourceCounter> {
    for (let counter: SourceCounter | undefined = this; counter; counter = counter.next) yield counter
  }

  /** Counts an ordinary event that stays under the limit. For any other event, does nothing and returns false. */
  countIfUnderLimit({ backlog, new_source, logged_at }: GuardEvent): boolean {
    if (this.events + 1 >= this.details.limit.events || backlog || new_source || logged_at !== undefined) return false
    this.events++
    return true
  }

  count(event: GuardEvent, iterations: number, context: CheckContext): void {
    this.add(event.source, 'events', 1, iterations, context)
    if (this.limit.bytes > 0) this.add(event.source, 'bytes', sizeOf(event), iterations, context)
  }

  /** Has the effect of counting the events one by one, and adds those that the ban covers to its record. */
  countUnread(source: string, count: number, iterations: number, context: CheckContext): void {
    const beforeBan = this.ban ? 0 : Math.max(0, Math.min(count, this.limit.events - 1 - this.events))
    this.events += beforeBan
    if (count === beforeBan) return
    // The event that reaches the threshold is added alone, because `iterations` raises the count at that point.
    for (const amount of [1, count - beforeBan - 1]) this.add(source, 'events', amount, iterations, context)
    this.ban?.addUnread(count - beforeBan)
  }

  /** Adds to the count, and starts a ban if the total reaches the threshold. */
  add(source: string, unit: 'events' | 'bytes', amount: number, iterations: number, context: CheckContext): void {
    const { limit } = this
    if (limit[unit] <= 0) return
    this[unit] = raised(this[unit], amount, limit[unit], iterations)
    if (this[unit] >= limit[unit])
      this.ban ??= BanRecord.begin(source, unit === 'events' ? limit.tooManyEvents : limit.tooManyBytes, context)
  }

  /** Merges another node's ban. It keeps the higher count, not the sum, because both nodes counted the same events. */
  mergeBan({ events, bytes, ban }: SavedCounter, intervalsSince: number): void {
    const { limit } = this
    if (limit.events > 0) this.events = Math.max(this.events, events - intervalsSince * limit.events)
    if (limit.bytes > 0) this.bytes = Math.max(this.bytes, bytes - intervalsSince * limit.bytes)
    if (ban && usageOf(this) >= 1) this.ban = BanRecord.earlierOf(this.ban, ban)
  }

  save(): SavedCounter {
    return { rule: this.limit.rule, events: this.events, bytes: this.bytes, ban: this.ban?.state }
  }

  /** Restores a saved counter. Its ban ends if the thresholds have since been raised above the counts. */
  restore({ events, bytes, ban }: SavedCounter, context: CheckContext): void {
    const { limit } = this
    this.events = limit.events > 0 ? events : 0
    this.bytes = limit.bytes > 0 ? bytes : 0
    this.ban = ban && new BanRecord(ban)
    if (usageOf(this) < 1) this.unban(context, context.now)
  }

  resetChain(context: CheckContext): void {
    for (const counter of this.chain()) {
      counter.events = 0
      counter.bytes = 0
      counter.unban(context, context.now)
    }
  }

  /**
   * Drains any number of intervals in one step, so that catching up on a year costs no more than on five seconds.
   * Returns false if the counter was already empty before the last of these intervals.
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

  /** Returns how many more intervals the ban lasts after the current one if the source sends nothing. */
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

  private writableDetails(): Details {
    if (this.details === this.limit.defaultDetails) this.details = { ...this.details }
    return this.details
  }
}

/** Returns the counter's level as a fraction of its threshold, for events or bytes, whichever is higher. */
function usageOf({ events, bytes, limit }: SourceCounter): number {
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
