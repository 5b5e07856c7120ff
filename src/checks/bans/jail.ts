import type { Ban, BanCause, CheckContext, SavedSource } from '../../core/check.js'
import { detached } from '../../core/text.js'
import { CounterTable, type SavedCounter } from '../counters/counters.js'
import { BanList, MAX_BANS } from './ban-list.js'
import { isLocalOffender, offenderOf } from './offender.js'

/** How long an address is banned. Times are in seconds. */
export interface Sentence {
  /** Unset: for ever. */
  readonly seconds: number | undefined
  /** Each earlier ban that is remembered multiplies the time by this. */
  readonly growth: number
  readonly longest: number
  /** From the end of a ban. */
  readonly remember: number
}

export const DEFAULT_SENTENCE = { seconds: 3600, growth: 2, longest: 30 * 86_400, remember: 7 * 86_400 } as const

/** No category of a user's can have this name. */
const EARLIER_BANS = ''
const CLEANED_EACH_SECOND = 5000

/** What a check that bans addresses remembers: its counters, its bans, and who was banned before. */
export class Jail {
  readonly counters: CounterTable
  readonly #list = new BanList()
  readonly #ipv6Prefix: number

  constructor(ipv6Prefix: number, maxKeys?: number) {
    this.counters = new CounterTable(maxKeys)
    this.#ipv6Prefix = ipv6Prefix
  }

  offenderOf(address: string): string | undefined {
    return offenderOf(address, this.#ipv6Prefix)
  }

  holds(offender: string): boolean {
    return this.#list.has(offender)
  }

  /** The allow list always wins, and loopback is never banned. */
  spares(address: string, offender: string, context: CheckContext): boolean {
    return isLocalOffender(offender) || context.allows(address)
  }

  /** `from` is when the offence was. Of two bans in one set, the later end stays. */
  ban(offender: string, cause: BanCause, sentence: Sentence, context: CheckContext, from = context.now): void {
    const { now } = context
    this.#list.tick(context)
    const known = this.#list.find(offender, cause)
    // The ban that still lasts is not an earlier one.
    const earlier = Math.max(0, this.counters.get(EARLIER_BANS, offender, now) - (known ? 1 : 0))
    const { seconds, growth, longest, remember } = sentence
    const until = seconds && from + Math.min(seconds * growth ** earlier, Math.max(longest, seconds))
    const end = until ?? Number.POSITIVE_INFINITY
    if (end <= now) return
    if (known) {
      this.#renew(known, end, context)
      return
    }
    const again = growth > 1 && earlier > 0 ? `; ban number ${earlier + 1}` : ''
    if (!this.#list.ban(offender, { ...cause, reason: detached(cause.reason + again) }, until, context))
      throw new Error(`${offender} is not banned: there are ${MAX_BANS} bans already, which is the limit`)
    if (growth === 1 || until === undefined) return
    // All earlier bans are remembered for as long as the latest, or a long ban would outlast the memory of them.
    this.counters.reset(EARLIER_BANS, offender, now)
    this.counters.raise(EARLIER_BANS, offender, now, until + remember, earlier + 1)
  }

  tick(context: CheckContext): number {
    this.#list.tick(context)
    this.counters.clean(context.now, CLEANED_EACH_SECOND)
    return Math.min(this.#list.nextEnd, Math.floor(context.now) + 1)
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
