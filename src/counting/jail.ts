import type { Ban, BanCause, CheckContext, SavedSource } from '../core/check.js'
import { copyString } from '../lib/text.js'
import { BanList, MAX_BANS } from './ban-list.js'
import { CounterTable, type SavedCounter } from './counter-table.js'
import { isLocalOffender, offenderOf } from './offender.js'

/** How long an address is banned. Times are in seconds. */
export interface BanDuration {
  /** The length of the first ban. Undefined means a permanent ban. */
  readonly seconds: number | undefined
  /** The length is multiplied by this factor for each earlier ban that is remembered. */
  readonly growth: number
  readonly longest: number
}

export const DEFAULT_BAN_DURATION = { seconds: 3600, growth: 2, longest: 30 * 86_400 } as const
export const DEFAULT_REMEMBER = 7 * 86_400

export interface JailSettings {
  readonly ipv6Prefix: number
  /** How long an address counts as a repeat offender after its ban ends, in seconds. */
  readonly remember: number
  readonly maxKeys?: number | undefined
}

/** The counter category for earlier bans. A user's category cannot have an empty name. */
const EARLIER_BANS = ''

/** The state of a check that bans addresses: its counters, its active bans and its history of earlier bans. */
export class Jail {
  readonly counters: CounterTable
  readonly #list = new BanList()
  readonly #settings: JailSettings

  constructor(settings: JailSettings) {
    this.counters = new CounterTable(settings.maxKeys)
    this.#settings = settings
  }

  offenderOf(address: string): string | undefined {
    return offenderOf(address, this.#settings.ipv6Prefix)
  }

  isBanned(offender: string): boolean {
    return this.#list.has(offender)
  }

  /** Addresses on the allow list and loopback addresses are never banned. */
  isExempt(address: string, offender: string, context: CheckContext): boolean {
    return isLocalOffender(offender) || context.allows(address)
  }

  /**
   * Bans an offender, counting from the time of the offence (`from`). If the offender is already banned in the same
   * set, the later end applies.
   */
  ban(offender: string, cause: BanCause, banDuration: BanDuration, context: CheckContext, from = context.now): void {
    const { now } = context
    this.tick(context)
    const known = this.#list.find(offender, cause)
    const earlier = known ? (known.ban_number ?? 1) - 1 : this.counters.get(EARLIER_BANS, offender, now)
    const { seconds, growth, longest } = banDuration
    const until = seconds && from + Math.min(seconds * growth ** earlier, Math.max(longest, seconds))
    const end = until ?? Number.POSITIVE_INFINITY
    if (end <= now) return
    if (known) {
      this.#renew(known, end, context)
      return
    }
    const reason = copyString(growth > 1 && earlier > 0 ? `${cause.reason}; ban number ${earlier + 1}` : cause.reason)
    if (!this.#list.ban(offender, { ...cause, reason, ...(growth > 1 && { ban_number: earlier + 1 }) }, until, context))
      throw new Error(`${offender} is not banned: there are ${MAX_BANS} bans already, which is the limit`)
  }

  tick(context: CheckContext): number {
    const { now } = context
    if (now >= this.#list.nextEnd) {
      this.#list.tick(context, ({ source, ban_number, until = now }) => {
        if (ban_number === undefined) return
        this.counters.reset(EARLIER_BANS, source, now)
        this.counters.raise(EARLIER_BANS, source, now, until + this.#settings.remember, ban_number)
      })
    }
    // Ticks at least once a second, because a ban with an earlier end may be added at any time.
    return Math.min(this.#list.nextEnd, Math.floor(now) + 1)
  }

  bans(source?: string): Iterable<Ban> {
    return this.#list.firewallBans(source)
  }

  /** Lifts a ban and clears its counters. `source` may also be an address inside a banned prefix. */
  unban(source: string, context: CheckContext): boolean {
    const offender = this.offenderOf(source) ?? source
    this.counters.forget(offender)
    // The address itself may have been banned while `ipv6_prefix` had another value.
    return [source, offender].filter((each) => this.#list.unban(each, context)).length > 0
  }

  *save(source?: string): Generator<SavedSource> {
    yield* this.#list.save(source)
    if (source !== undefined) return
    for (const state of this.counters.save()) yield { source: '', held: false, state }
  }

  restore(saved: SavedSource): void {
    if (saved.held) this.#list.restore(saved)
    else this.counters.restore(saved.state as SavedCounter)
  }

  #renew({ source, since, until: oldEnd, dropped: _, ...cause }: Ban, end: number, context: CheckContext): void {
    const until = oldEnd === undefined || end === Number.POSITIVE_INFINITY ? undefined : Math.max(oldEnd, end)
    this.#list.ban(source, cause, until, context)
    context.notify({ type: 'banned', source, ...cause, since, ...(until !== undefined && { until }), renewed: true })
  }
}
