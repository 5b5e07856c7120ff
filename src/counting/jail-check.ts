import type { Ban, Check, CheckContext, Drop, SavedSource } from '../core/check.js'
import type { GuardEvent } from '../core/event.js'
import type { Peers } from '../core/replication.js'
import type { Jail } from './jail.js'

/**
 * In characters. A longer line is skipped, because it may have been truncated and the real sender is named at its end.
 */
const MAX_MESSAGE_LENGTH = 64 * 1024

const SECONDS_BETWEEN_CLEANINGS = 60
const SHARE_CLEANED = 1 / 10

type ReadingStats = {
  readonly read: number
  readonly matched: number
  /** Unix seconds. */
  readonly last_match?: number
  readonly oversized: number
  /** The number of counter keys. */
  readonly sources: number
  readonly evicted: number
}

/**
 * The base class for checks that read log lines about other senders and ban those senders. It counts lines and matches,
 * so that a check with no input or no matches can be detected.
 */
export abstract class JailCheck implements Check {
  abstract readonly name: string
  readonly shadow: boolean | undefined
  readonly readsAllowed = true
  protected readonly jail: Jail
  #read = 0
  #matched = 0
  #oversized = 0
  #lastMatch: number | undefined
  #nextCleaning = Number.NEGATIVE_INFINITY

  constructor(jail: Jail, shadow: boolean | undefined) {
    this.jail = jail
    this.shadow = shadow
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    this.#read++
    if (event.data.length <= MAX_MESSAGE_LENGTH) return this.read(event, context)
    this.#oversized++
    return undefined
  }

  tick(context: CheckContext): number {
    if (context.now >= this.#nextCleaning) {
      this.#nextCleaning = context.now + SECONDS_BETWEEN_CLEANINGS
      this.clean(context.now, SHARE_CLEANED)
    }
    return this.jail.tick(context)
  }

  bans(): Iterable<Ban> {
    return this.jail.bans()
  }

  firewallBans(source?: string): Iterable<Ban> {
    return this.jail.bans(source)
  }

  unban(source: string, context: CheckContext): boolean {
    return this.jail.unban(source, context)
  }

  save(source?: string): Iterable<SavedSource> {
    return this.jail.save(source)
  }

  restore(saved: SavedSource): void {
    this.jail.restore(saved)
  }

  replicate(peers: Peers): void {
    this.jail.counters.replicate(peers)
  }

  stats(): ReadingStats {
    const { size, evicted } = this.jail.counters
    return {
      read: this.#read,
      matched: this.#matched,
      ...(this.#lastMatch !== undefined && { last_match: this.#lastMatch }),
      oversized: this.#oversized,
      sources: size,
      evicted,
    }
  }

  protected abstract read(event: GuardEvent, context: CheckContext): Drop | undefined

  /** Scans a fraction (`share`) of the check's state, and deletes what has expired. */
  protected clean(now: number, share: number): void {
    this.jail.counters.clean(now, share)
  }

  protected noteMatch(now: number): void {
    this.#matched++
    this.#lastMatch = now
  }
}

/**
 * Returns the time at which an attempt counts. A backlog line counts from when it was written, because otherwise last
 * week's typos would add up to a ban.
 */
export function timeOfAttempt(event: GuardEvent, now: number): number {
  return event.backlog ? Math.min(now, event.logged_at ?? event.time ?? Number.NEGATIVE_INFINITY) : now
}
