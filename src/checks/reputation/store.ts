import type { Ban, Check, Drop, NoticeContext, SavedSource } from '../../core/check.js'
import { NO_META } from '../../core/event.js'
import type { Peers } from '../../core/replication.js'
import type { Spammer } from '../../core/reputation.js'
import { BanList } from '../../counting/ban-list.js'
import { DEFAULT_MAX_SOURCES, KeyedTable, keyOf, PINNED } from '../../lib/keyed-table.js'
import { pluralize } from '../../lib/text.js'
import { isKept, liveEntry, MAX_REPORTERS, newEntry, POINTS, type ReputationEntry } from './entry.js'
import { ReplicatedEntries } from './replicated-entries.js'

/** The penalties for hits and reports. Times are in seconds. Each check passes its own policy to the store. */
export interface BanPolicy {
  readonly banTime: number
  readonly maxBanTime: number | undefined
  readonly cacheTime: number
  /** The sum of probabilities at which a sender counts as a sure spammer. */
  readonly sureAt: number
  readonly disableAccount: boolean
  readonly reportProbability: number
  readonly reportersToBan: number
}

export interface Hit {
  readonly source: string
  /** Whether the sender is a local account, which can be disabled. */
  readonly local: boolean
  readonly cause: Drop
  readonly probability: number
}

const SECONDS_BETWEEN_SWEEPS = 6
/** A placeholder event, so that private messages are never kept as samples. */
const UNSAMPLED = { source: '', data: '', meta: NO_META }

/** Tracks the senders that have been caught or reported: their bans and their spam probabilities. */
export class ReputationStore implements Check {
  readonly name = 'reputation'
  readonly #entries: KeyedTable<ReputationEntry>
  readonly #bans = new BanList()
  #nextSweep = 0
  #peers: Peers | undefined
  #shared: ReplicatedEntries | undefined

  constructor(maxSources = DEFAULT_MAX_SOURCES) {
    this.#entries = new KeyedTable(maxSources, ({ banned, points }) => (banned ? PINNED : points))
  }

  /** Records a hit. Each hit adds the ban time to the remainder of the sender's ban. */
  hit({ source: given, local, cause, probability }: Hit, policy: BanPolicy, context: NoticeContext): void {
    const source = keyOf(given)
    const entry = this.#raise(source, local, probability, policy, context)
    if (!entry) return
    this.#shared?.hit(source, entry, probability)
    if (entry.disabled) return
    const sure = entry.points >= Math.round(policy.sureAt * POINTS)
    const reason = `${pluralize(entry.count, 'hit')} with a probability of ${entry.points / POINTS} in all`
    entry.disabled = sure && local && policy.disableAccount
    this.#ban(source, entry, cause, policy, context)
    if (sure && !entry.sure) context.notify({ type: 'sure-spammer', source, ...cause, reason })
    if (entry.disabled) context.notify({ type: 'account-disabled', source, ...cause, reason })
    entry.sure ||= sure
  }

  /** Records a user's report. Each reporter counts once, and reports alone never disable an account. */
  addReport(about: Pick<Hit, 'source' | 'local'>, by: string, policy: BanPolicy, context: NoticeContext): void {
    const [source, reporter] = [keyOf(about.source), keyOf(by)]
    const { reporters: earlier = [] } = liveEntry(this.#entries, source, context.now) ?? {}
    if (source === reporter || earlier.length === MAX_REPORTERS || earlier.includes(reporter)) return
    const entry = this.#raise(source, about.local, policy.reportProbability, policy, context)
    const count = entry?.reporters.push(reporter) ?? 0
    if (entry) this.#shared?.report(source, entry, reporter, policy.reportProbability)
    if (entry && count >= policy.reportersToBan)
      this.#ban(source, entry, { rule: 'reports', reason: `reported by ${pluralize(count, 'user')}` }, policy, context)
  }

  /** If the sender is banned, counts the event against the ban and returns the ban's cause. */
  judge({ source }: { readonly source: string }): Drop | undefined {
    return this.#entries.get(source)?.banned ? this.#bans.drop(keyOf(source), UNSAMPLED) : undefined
  }

  isBanned(source: string): boolean {
    return this.#entries.get(source)?.banned === true
  }

  isDisabled(source: string): boolean {
    return this.#entries.get(source)?.disabled === true
  }

  tick(context: NoticeContext): number {
    const { now } = context
    if (now >= this.#bans.nextEnd)
      this.#bans.tick(context, ({ source }) => Object.assign(this.#entries.get(source) ?? {}, { banned: false }))
    if (now >= this.#nextSweep) {
      this.#nextSweep = now + SECONDS_BETWEEN_SWEEPS
      this.#entries.sweepSome(this.#entries.size / 10, (entry) => isKept(entry, now))
    }
    // Ask to be called again at once, because a ban may be added at any time.
    return now
  }

  bans(): Iterable<Ban> {
    return this.#bans.bans()
  }

  /** Lifts the ban, enables the account again and deletes the sender's entry. */
  unban(given: string, context: NoticeContext): boolean {
    const source = keyOf(given)
    if (this.isDisabled(source)) context.notify({ type: 'account-enabled', source })
    if (this.#entries.get(source)) this.#shared?.reset(source)
    this.#entries.delete(source)
    return this.#bans.unban(source, context)
  }

  *spammers(now: number): Generator<Spammer> {
    for (const [source, entry] of this.#entries) {
      const { local, last, count, points, banned, disabled, reporters } = entry
      if (isKept(entry, now))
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
    for (const [source, entry] of this.#entries.select(wanted)) {
      const [ban] = entry.banned ? this.#bans.save(source) : []
      // The key `standing` is part of the stored format.
      yield { source, held: entry.banned, state: { standing: entry, ban } }
    }
  }

  restore({ source, state }: SavedSource): void {
    const { standing: entry, ban } = state as { standing: ReputationEntry; ban?: SavedSource }
    this.#entries.delete(source)
    if (this.#entries.add(source, structuredClone(entry)) && ban) this.#bans.restore(ban)
  }

  replicate(peers: Peers): void {
    this.#peers = peers
    this.#shared = new ReplicatedEntries(peers, this.#entries)
  }

  /** Merges another node's ban. If both nodes have banned the sender, the later end time wins. */
  mergeBan({ source, state }: SavedSource): void {
    const { standing: theirs, ban } = state as { standing: ReputationEntry; ban: SavedSource }
    const entry = this.#entries.get(source) ?? this.#entries.add(source, newEntry(theirs.last, theirs.local))
    if (!entry || entry.disabled) return
    const [{ until = Number.POSITIVE_INFINITY }] = ban.state as [{ until?: number }]
    if (until > (this.#bans.find(source)?.until ?? 0)) this.#bans.restore(ban)
    Object.assign(entry, { banned: true, disabled: theirs.disabled, sure: entry.sure || theirs.sure })
  }

  stats(): Readonly<Record<string, number>> {
    const { size, evicted, refused } = this.#entries
    let [local, disabled] = [0, 0]
    for (const [, entry] of this.#entries) {
      if (entry.local) local++
      if (entry.disabled) disabled++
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

  #raise(
    source: string,
    local: boolean,
    probability: number,
    policy: BanPolicy,
    context: NoticeContext,
  ): ReputationEntry | undefined {
    const { now } = context
    this.tick(context)
    const entry = liveEntry(this.#entries, source, now) ?? this.#entries.add(source, newEntry(now, local))
    if (!entry) return undefined
    entry.count++
    entry.points += Math.round(probability * POINTS)
    entry.last = now
    entry.forgetAt = Math.max(entry.forgetAt, now + policy.cacheTime)
    entry.local ||= local
    return entry
  }

  #ban(source: string, entry: ReputationEntry, cause: Drop, policy: BanPolicy, context: NoticeContext): void {
    const { now } = context
    const end = this.#bans.find(source)?.until ?? now
    const until = Math.max(end, Math.min(end + policy.banTime, now + (policy.maxBanTime ?? Number.POSITIVE_INFINITY)))
    if (!entry.disabled && until <= now) return
    entry.banned = this.#bans.ban(source, cause, entry.disabled ? undefined : until, context) !== undefined
    entry.disabled &&= entry.banned
    this.#peers?.changed(source)
  }
}
