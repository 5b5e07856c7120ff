import { BanRecord, type SavedBanRecord } from '../core/ban-record.js'
import type { Ban, BanCause, Check, Drop, NoticeContext, SavedSource } from '../core/check.js'
import { MANUAL_BAN_CHECK } from '../core/check-ids.js'
import type { GuardEvent } from '../core/event.js'
import type { JudgesUnread, Ruling } from '../core/unread.js'
import { Deadlines } from '../lib/deadlines.js'
import { entriesSoFar } from '../lib/keyed-table.js'
import { canonicalSender, SenderMap } from '../lib/sender-map.js'

export const MAX_BANS = 250_000

interface Entry {
  readonly record: BanRecord
  /** When the ban ends. Unlike a timer, a deadline survives a restart and does not overflow at 25 days. */
  until: number | undefined
}

interface SavedEntry {
  /** The name `flood` is part of the stored format. */
  readonly flood: SavedBanRecord
  readonly until?: number | undefined
}

/** Holds bans of addresses, networks and source names. Each ban lasts until its deadline or until it is lifted. */
export class BanList implements Check, JudgesUnread {
  readonly name = MANUAL_BAN_CHECK
  /** The bans by sender. A sender has one ban per firewall set, so the list nearly always has one entry. */
  readonly #entries = new Map<string, Entry[]>()
  /** Finds bans by network or wildcard. It is built on first use, and a workflow's list never uses it. */
  #covering: SenderMap<Entry[]> | undefined
  #deadlines = new Deadlines<Entry>()

  get size(): number {
    return this.#entries.size
  }

  get nextEnd(): number {
    return this.#deadlines.next
  }

  /**
   * Bans a sender, or returns undefined if the list is full. An existing ban gets the new deadline without a notice.
   */
  ban(sender: string, cause: BanCause, until: number | undefined, context: NoticeContext): Ban | undefined {
    const source = canonicalSender(sender)
    if (!this.#entries.has(source) && this.size >= MAX_BANS) return undefined
    const entry = this.#entryOf(source, cause) ?? this.#add(BanRecord.begin(source, cause, context, { until }))
    this.#schedule(entry, until)
    return describe(entry)
  }

  /** Returns the ban of exactly this sender, in the set that `cause` names. */
  find(source: string, cause: Pick<BanCause, 'set'> = {}): Ban | undefined {
    const entry = this.#entryOf(source, cause)
    return entry && describe(entry)
  }

  has(source: string): boolean {
    return this.#entries.has(source)
  }

  unban(sender: string, context: NoticeContext): boolean {
    const entries = [...(this.#entries.get(canonicalSender(sender)) ?? [])]
    for (const entry of entries) this.#end(entry, context, context.now)
    return entries.length > 0
  }

  /** Returns the ban that covers a source, which may be a ban of its network. */
  covering(source: string): Ban | undefined {
    const entry = this.#entryCovering({ source })
    return entry && describe(entry)
  }

  judge(event: GuardEvent): Drop | undefined {
    return this.#entries.size === 0 ? undefined : this.#entryCovering(event)?.record.add(event)
  }

  rulingOn(source: string): Ruling {
    return { drop: this.#entryCovering({ source })?.record.state.cause, fromSeverity: 0 }
  }

  countUnread(source: string, count: number): void {
    this.#entryCovering({ source })?.record.addUnread(count)
  }

  /** Like `judge`, but matches only a ban of exactly this sender. A `*` in the name is not a wildcard. */
  drop(source: string, event: GuardEvent): Drop | undefined {
    return this.#entries.get(source)?.[0]?.record.add(event)
  }

  tick(context: NoticeContext, expired?: (ban: Ban) => void): number {
    const { now } = context
    for (let entry = this.#deadlines.take(now); entry; entry = this.#deadlines.take(now)) {
      // Skips the stale deadline of a ban that was moved or lifted.
      if (entry.until === undefined || entry.until > now) continue
      expired?.(describe(entry))
      this.#end(entry, context, entry.until)
    }
    // The next tick is due immediately, because a ban may be added at any time.
    return now
  }

  bans(): Iterable<Ban> {
    return this.firewallBans()
  }

  *firewallBans(sender?: string): Generator<Ban> {
    for (const [, entries] of this.#select(sender)) for (const entry of entries) yield describe(entry)
  }

  *save(sender?: string): Generator<SavedSource> {
    for (const [, entries] of this.#select(sender)) {
      const state = entries.map(({ record, until }): SavedEntry => ({ flood: record.state, until }))
      if (state[0]) yield { source: state[0].flood.source, held: true, state }
    }
  }

  restore({ state }: SavedSource): void {
    for (const { flood: record, until } of [state].flat() as SavedEntry[]) {
      const source = canonicalSender(record.source)
      this.#schedule(this.#entryOf(source, record.cause) ?? this.#add(new BanRecord({ ...record, source })), until)
    }
  }

  #select(sender: string | undefined): Iterable<readonly [string, readonly Entry[]]> {
    if (sender === undefined) return entriesSoFar(this.#entries)
    return [[sender, this.#entries.get(canonicalSender(sender)) ?? []]]
  }

  #entryOf(source: string, { set }: Pick<BanCause, 'set'>): Entry | undefined {
    return this.#entries.get(source)?.find(({ record }) => record.state.cause.set === set)
  }

  #entryCovering(sender: Pick<GuardEvent, 'source' | 'alias'>): Entry | undefined {
    this.#covering ??= new SenderMap(this.#entries)
    return this.#covering.covering(sender)?.[0]
  }

  #add(record: BanRecord): Entry {
    const { source } = record.state
    const entry = { record, until: undefined }
    this.#set(source, [...(this.#entries.get(source) ?? []), entry])
    return entry
  }

  #end(entry: Entry, context: NoticeContext, time: number): void {
    const { source } = entry.record.state
    entry.until = undefined
    entry.record.end(context, time)
    this.#set(source, this.#entries.get(source)?.filter((other) => other !== entry) ?? [])
  }

  #set(source: string, entries: Entry[]): void {
    if (entries.length > 0) {
      this.#entries.set(source, entries)
      this.#covering?.set(source, entries)
    } else {
      this.#entries.delete(source)
      this.#covering?.delete(source)
    }
  }

  #schedule(entry: Entry, until: number | undefined): void {
    entry.until = until
    if (until !== undefined) this.#deadlines.add(until, entry)
    if (this.#deadlines.size < 4 * this.size + 1000) return
    // Rebuilds the queue, which is now mostly stale deadlines. They pile up when every line of a flood renews a ban.
    this.#deadlines = new Deadlines()
    for (const each of [...this.#entries.values()].flat())
      if (each.until !== undefined) this.#deadlines.add(each.until, each)
  }
}

function describe({ record, until }: Entry): Ban {
  const ban = record.asBan()
  return until === undefined ? ban : Object.assign(ban, { until })
}
