import type { Ban, BanCause, CheckContext, SavedSource } from '../core/check.js'
import { copyString } from '../lib/text.js'
import { BanList, MAX_BANS } from './ban-list.js'
import { CounterTable, type SavedCounter } from './counter-table.js'
import { isLocalOffender, offenderOf } from './offender.js'

/** How long an address is banned. Times are in seconds. */
export interface BanDuration {
  /** Unset: for ever. */
  readonly seconds: number | undefined
  /** Each earlier ban that is remembered multiplies the time by this. */
  readonly growth: number
  readonly longest: number
}

export const DEFAULT_BAN_DURATION = { seconds: 3600, growth: 2, longest: 30 * 86_400 } as const
export const DEFAULT_REMEMBER = 7 * 86_400

export interface JailSettings {
  readonly ipv6Prefix: number
  /** For how many seconds after a ban has ended its address is a repeat offender. */
  readonly remember: number
  readonly maxKeys?: number | undefined
}

/** No category of a user's can have this name. */
const EARLIER_BANS = ''

/** What a check that bans addresses remembers: its counters, its bans, and who was banned before. */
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

  /** The allow list always wins, and loopback is never banned. */
  isExempt(address: string, offender: string, context: CheckContext): boolean {
    return isLocalOffender(offender) || context.allows(address)
  }

  /** `from` is when the offence was. Of two bans in one set, the later end stays. */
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
    // Each second, since a ban with an earlier end may be added at any time.
    return Math.min(this.#list.nextEnd, Math.floor(now) + 1)
  }

  bans(source?: string): Iterable<Ban> {
    return this.#list.firewallBans(source)
  }

  /** Takes an address inside a banned prefix too. */
  unban(source: string, context: CheckContext): boolean {
    const offender = this.offenderOf(source) ?? source
    this.counters.forget(offender)
    // Under another ipv6_prefix, the address itself may have been banned.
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
