import type { Ban, Check, CheckContext, Drop, NoticeContext, SavedSource } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import type { Peers, Replicated } from '../../core/replication.js'
import type { Spammer } from '../../core/reputation.js'
import { MAX_LISTED_SPAMMERS, rankSpammers } from '../../core/reputation.js'
import { type BanPolicy, type Hit, ReputationStore } from './store.js'

/** The store that the pipelines of a daemon can share. The daemon's global guard persists it and emits its notices. */
export interface SharedReputation {
  readonly store: ReputationStore
  readonly notify: NoticeContext['notify']
  /** Unbans through the global guard, so that the unban is replicated to other nodes. */
  unban(source: string): boolean
}

interface ReputationSettings {
  readonly policy: BanPolicy
  readonly maxSources: number
  /** Seconds between `spammers` notices. */
  readonly listEvery: number | undefined
  readonly shadow: boolean | undefined
  readonly shared: SharedReputation | undefined
}

/** The base class of checks that have their own ReputationStore or use the shared one. */
export abstract class ReputationStoreCheck implements Check, Replicated {
  abstract readonly name: string
  readonly shadow: boolean | undefined
  readonly #settings: ReputationSettings
  readonly #own: ReputationStore
  #nextList: number | undefined

  constructor(settings: ReputationSettings) {
    this.shadow = settings.shadow
    this.#settings = settings
    this.#own = new ReputationStore(settings.maxSources)
  }

  abstract judge(event: GuardEvent, context: CheckContext): Drop | undefined

  tick(context: CheckContext): number {
    const { listEvery, shared } = this.#settings
    const { now } = context
    const next = this.#own.tick(context)
    if (listEvery !== undefined && now >= (this.#nextList ?? Number.NEGATIVE_INFINITY)) {
      if (this.#nextList !== undefined) {
        const all = rankSpammers((shared?.store ?? this.#own).spammers(now))
        context.notify({ type: 'spammers', source: '', count: all.length, spammers: all.slice(0, MAX_LISTED_SPAMMERS) })
      }
      this.#nextList = (Math.floor(now / listEvery) + 1) * listEvery
    }
    return next
  }

  bans(): Iterable<Ban> {
    return this.#own.bans()
  }

  spammers(now: number): Iterable<Spammer> {
    return this.#own.spammers(now)
  }

  isDisabled(source: string): boolean {
    return this.#own.isDisabled(source) || this.#settings.shared?.store.isDisabled(source) === true
  }

  unban(source: string, context: CheckContext): boolean {
    return [this.#own.unban(source, context), this.#settings.shared?.unban(source)].includes(true)
  }

  save(source?: string): Iterable<SavedSource> {
    return this.#own.save(source)
  }

  restore(saved: SavedSource): void {
    this.#own.restore(saved)
  }

  replicate(peers: Peers): void {
    this.#own.replicate(peers)
  }

  mergeBan(saved: SavedSource): void {
    this.#own.mergeBan(saved)
  }

  stats(): Readonly<Record<string, unknown>> {
    return (this.#settings.shared?.store ?? this.#own).stats()
  }

  protected isBanned(source: string): boolean {
    return this.#own.isBanned(source) || this.#settings.shared?.store.isBanned(source) === true
  }

  /** If the sender is banned, counts the event against the ban and returns the reason for dropping it. */
  protected refuse(source: string): Drop | undefined {
    const cause = this.#own.judge({ source }) ?? this.#settings.shared?.store.judge({ source })
    if (!cause) return undefined
    return {
      reason: `${this.isDisabled(source) ? 'the account is disabled' : 'banned'} after ${cause.rule}: ${cause.reason}`,
    }
  }

  protected hit(hit: Hit, context: CheckContext): void {
    const [store, noticeContext] = this.#storeFor(context)
    if (!context.allows(hit.source)) store.hit(hit, this.#settings.policy, noticeContext)
  }

  protected addReport(about: Pick<Hit, 'source' | 'local'>, reporter: string, context: CheckContext): void {
    const [store, noticeContext] = this.#storeFor(context)
    if (!context.allows(about.source) && !this.isBanned(reporter))
      store.addReport(about, reporter, this.#settings.policy, noticeContext)
  }

  /** A check in shadow mode records hits in its own store, so that other pipelines do not act on them. */
  #storeFor(context: CheckContext): [ReputationStore, NoticeContext] {
    const { shared } = this.#settings
    const { now } = context
    if (!shared || context.shadow) return [this.#own, context]
    return [shared.store, { now, notify: (notice) => shared.notify({ time: now, ...notice }) }]
  }
}
