import type { Announcing, Ban, Check, Drop, SavedSource, Spammer } from '../../core/check.js'
import { NO_META } from '../../core/event.js'
import type { Peers } from '../../core/replication.js'
import { BanList } from '../../counting/ban-list.js'
import { DEFAULT_MAX_SOURCES, KeyedTable, keyOf, PINNED } from '../../lib/keyed-table.js'
import { counted } from '../../lib/text.js'
import { blank, isKept, MAX_REPORTERS, POINTS, type Standing, standingIn } from './entry.js'
import { SharedStandings } from './replicated-entries.js'

/** What a hit costs. Times are in seconds. Each check that reports brings its own. */
export interface Terms {
  readonly banTime: number
  readonly maxBanTime: number | undefined
  readonly cacheTime: number
  /** The sum of probabilities from which a sender is sure to be a spammer. */
  readonly sureAt: number
  readonly disableAccount: boolean
  readonly reportProbability: number
  readonly reportersToBan: number
}

export interface Hit {
  readonly source: string
  /** Whether it is one of our accounts, which can be disabled. */
  readonly local: boolean
  readonly cause: Drop
  readonly probability: number
}

const SECONDS_BETWEEN_SWEEPS = 6
/** What people write to each other is not kept as a sample. */
const UNSAMPLED = { source: '', data: '', meta: NO_META }

/** The senders that have been caught or reported: their bans, and how sure we are of each. */
export class Ledger implements Check {
  readonly name = 'reputation'
  readonly #standings: KeyedTable<Standing>
  readonly #bans = new BanList()
  #nextSweep = 0
  #peers: Peers | undefined
  #shared: SharedStandings | undefined

  constructor(maxSources = DEFAULT_MAX_SOURCES) {
    this.#standings = new KeyedTable(maxSources, ({ banned, points }) => (banned ? PINNED : points))
  }

  /** Each hit adds its ban time to what is left. */
  hit({ source: given, local, cause, probability }: Hit, terms: Terms, context: Announcing): void {
    const source = keyOf(given)
    const standing = this.#raise(source, local, probability, terms, context)
    if (!standing) return
    this.#shared?.hit(source, standing, probability)
    if (standing.disabled) return
    const sure = standing.points >= Math.round(terms.sureAt * POINTS)
    const reason = `${counted(standing.count, 'hit')} with a probability of ${standing.points / POINTS} in all`
    standing.disabled = sure && local && terms.disableAccount
    this.#ban(source, standing, cause, terms, context)
    if (sure && !standing.sure) context.notify({ type: 'sure-spammer', source, ...cause, reason })
    if (standing.disabled) context.notify({ type: 'account-disabled', source, ...cause, reason })
    standing.sure ||= sure
  }

  /** A user's word. It counts once for each of them, and alone it never disables an account. */
  complain(about: Pick<Hit, 'source' | 'local'>, by: string, terms: Terms, context: Announcing): void {
    const [source, reporter] = [keyOf(about.source), keyOf(by)]
    const { reporters: earlier = [] } = standingIn(this.#standings, source, context.now) ?? {}
    if (source === reporter || earlier.length === MAX_REPORTERS || earlier.includes(reporter)) return
    const standing = this.#raise(source, about.local, terms.reportProbability, terms, context)
    const count = standing?.reporters.push(reporter) ?? 0
    if (standing) this.#shared?.report(source, standing, reporter, terms.reportProbability)
    if (standing && count >= terms.reportersToBan)
      this.#ban(source, standing, { rule: 'reports', reason: `reported by ${counted(count, 'user')}` }, terms, context)
  }

  /** Counts an event against the sender's ban, if it has one, and returns its cause. */
  judge({ source }: { readonly source: string }): Drop | undefined {
    return this.#standings.get(source)?.banned ? this.#bans.drop(keyOf(source), UNSAMPLED) : undefined
  }

  holds(source: string): boolean {
    return this.#standings.get(source)?.banned === true
  }

  isDisabled(source: string): boolean {
    return this.#standings.get(source)?.disabled === true
  }

  tick(context: Announcing): number {
    const { now } = context
    if (now >= this.#bans.nextEnd)
      this.#bans.tick(context, ({ source }) => Object.assign(this.#standings.get(source) ?? {}, { banned: false }))
    if (now >= this.#nextSweep) {
      this.#nextSweep = now + SECONDS_BETWEEN_SWEEPS
      this.#standings.sweepSome(this.#standings.size / 10, (standing) => isKept(standing, now))
    }
    // At once: a ban may be added at any time.
    return now
  }

  bans(): Iterable<Ban> {
    return this.#bans.bans()
  }

  /** Enables its account too, and forgets all about it. */
  unban(given: string, context: Announcing): boolean {
    const source = keyOf(given)
    if (this.isDisabled(source)) context.notify({ type: 'account-enabled', source })
    if (this.#standings.get(source)) this.#shared?.reset(source)
    this.#standings.delete(source)
    return this.#bans.unban(source, context)
  }

  *spammers(now: number): Generator<Spammer> {
    for (const [source, standing] of this.#standings) {
      const { local, last, count, points, banned, disabled, reporters } = standing
      if (isKept(standing, now))
        yield {
          source,
          local,
          last_hit: last,
          count,
          probability: points / POINTS,
          reporters: reporters.length,
          banned,
          disabled,
        }
    }
  }

  *save(wanted?: string): Generator<SavedSource> {
    for (const [source, standing] of this.#standings.select(wanted)) {
      const [ban] = standing.banned ? this.#bans.save(source) : []
      yield { source, held: standing.banned, state: { standing, ban } }
    }
  }

  restore({ source, state }: SavedSource): void {
    const { standing, ban } = state as { standing: Standing; ban?: SavedSource }
    this.#standings.delete(source)
    if (this.#standings.add(source, structuredClone(standing)) && ban) this.#bans.restore(ban)
  }

  join(peers: Peers): void {
    this.#peers = peers
    this.#shared = new SharedStandings(peers, this.#standings)
  }

  /** Of two ends, the later stays. */
  adopt({ source, state }: SavedSource): void {
    const { standing: theirs, ban } = state as { standing: Standing; ban: SavedSource }
    const standing = this.#standings.get(source) ?? this.#standings.add(source, blank(theirs.last, theirs.local))
    if (!standing || standing.disabled) return
    const [{ until = Number.POSITIVE_INFINITY }] = ban.state as [{ until?: number }]
    if (until > (this.#bans.find(source)?.until ?? 0)) this.#bans.restore(ban)
    Object.assign(standing, { banned: true, disabled: theirs.disabled, sure: standing.sure || theirs.sure })
  }

  stats(): Readonly<Record<string, number>> {
    const { size, evicted, refused } = this.#standings
    let [local, disabled] = [0, 0]
    for (const [, standing] of this.#standings) {
      if (standing.local) local++
      if (standing.disabled) disabled++
    }
    return {
      sources: size,
      local_spammers: local,
      remote_spammers: size - local,
      disabled_accounts: disabled,
      evicted,
      untracked: refused,
    }
  }

  #raise(source: string, local: boolean, probability: number, terms: Terms, context: Announcing): Standing | undefined {
    const { now } = context
    this.tick(context)
    const standing = standingIn(this.#standings, source, now) ?? this.#standings.add(source, blank(now, local))
    if (!standing) return undefined
    standing.count++
    standing.points += Math.round(probability * POINTS)
    standing.last = now
    standing.forgetAt = Math.max(standing.forgetAt, now + terms.cacheTime)
    standing.local ||= local
    return standing
  }

  #ban(source: string, standing: Standing, cause: Drop, terms: Terms, context: Announcing): void {
    const { now } = context
    const end = this.#bans.find(source)?.until ?? now
    const until = Math.max(end, Math.min(end + terms.banTime, now + (terms.maxBanTime ?? Number.POSITIVE_INFINITY)))
    if (!standing.disabled && until <= now) return
    standing.banned = this.#bans.ban(source, cause, standing.disabled ? undefined : until, context) !== undefined
    standing.disabled &&= standing.banned
    this.#peers?.changed(source)
  }
}
