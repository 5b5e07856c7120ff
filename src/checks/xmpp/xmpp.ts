import type { CheckContext, Drop, SavedSource } from '../../core/check.js'
import { refuseAsync } from '../../core/check.js'
import { type GuardEvent, NO_META } from '../../core/event.js'
import type { Peers } from '../../core/replication.js'
import type { Detection } from '../../core/reputation.js'
import type { CounterMethods } from '../../counting/counter.js'
import { counterMethods } from '../../counting/counter.js'
import { parseJid } from '../../formats/xmpp/jid.js'
import { readStanza } from '../../formats/xmpp/stanza.js'
import { messageOf, truncate } from '../../lib/text.js'
import { ReputationStoreCheck, type SharedReputation } from '../reputation/store-check.js'
import { type Filter, filtersOf } from './filters.js'
import type { ParsedXmpp } from './options.js'
import { type Addressed, addressed, isAllowedWhileBanned, reportedIn } from './parties.js'

const KNOWN = 'known-spammers'
const LOGGED_LENGTH = 4096

/** Runs each stanza through the filters, and bans the senders that they catch. */
export class Xmpp extends ReputationStoreCheck {
  readonly name = 'xmpp'
  readonly #options: ParsedXmpp
  readonly #known: ParsedXmpp[typeof KNOWN]
  readonly #filters: readonly Filter[]
  readonly #counters: CounterMethods
  readonly #localDomains: ReadonlySet<string>
  readonly #exempt: ReadonlySet<string>
  readonly #knownStats = { filtered: 0, spam: 0 }
  #refused = 0
  /** The error that a user's filter threw for the current stanza. */
  #failure: Error | undefined

  constructor(options: ParsedXmpp, shared: SharedReputation | undefined) {
    const known = options[KNOWN]
    super({
      policy: {
        banTime: known['ban-time'],
        maxBanTime: known['max-ban-time'],
        cacheTime: known['cache-time'],
        sureAt: known.sure_at,
        disableAccount: known['disable-account'],
        reportProbability: known.report_probability,
        reportersToBan: known.reporters_to_ban,
      },
      maxSources: known.max_sources,
      listEvery: known.active && known['print-spammers'] ? known['print-spammers-frequency'] : undefined,
      shadow: options.shadow,
      shared: known.active && known.shared ? shared : undefined,
    })
    this.#options = options
    this.#known = known
    this.#filters = filtersOf(options)
    this.#counters = counterMethods(this.#filters.flatMap(({ counter }) => counter ?? []))
    this.#localDomains = new Set(options.local_domains)
    this.#exempt = new Set(options.exempt)
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    const element = readStanza(event.data)
    if (typeof element === 'string') {
      this.#refused++
      return { rule: 'malformed', reason: element }
    }
    const stanza = addressed(element, event, this.#localDomains)
    if (this.#known.active) this.#takeReports(stanza, context)
    if (this.#isExempt(stanza, event, context)) return undefined
    this.#failure = undefined
    // The filters also run for a banned sender, so that the hits of a burst add up.
    const hit = this.#filter(stanza, context)
    const banned = this.#known.active ? this.#checkBans(stanza, hit === undefined) : undefined
    const drop = hit?.drop ?? banned
    if (drop) this.#reportAction(stanza, drop, hit?.ban === true, event, context)
    // Throw only after the ban check, or a broken filter would let banned senders through.
    else if (this.#failure) throw this.#failure
    return drop
  }

  onDetection({ check, source, reason, event }: Detection, context: CheckContext): void {
    // A detection from a ban has no stanza, so an empty presence from its sender is used instead.
    const about = event ?? { source, data: '<presence/>', meta: NO_META }
    const element = readStanza(about.data)
    if (typeof element === 'string') return
    const stanza = addressed(element, about, this.#localDomains)
    const { from } = this.#known
    const isHit = Object.hasOwn(from, check) && !this.#isExempt(stanza, about, context)
    if (isHit) this.#recordHit(stanza, { rule: check, reason }, from[check] as number, context)
    if (event) this.#reportAction(stanza, { rule: check, reason }, isHit, event, context)
  }

  override isDisabled(source: string): boolean {
    return this.#known.active && super.isDisabled(source)
  }

  override unban(source: string, context: CheckContext): boolean {
    const { bare, resource } = parseJid(source)
    this.#counters.unban(bare)
    return (resource !== '' && super.unban(`${bare}/${resource}`, context)) || super.unban(bare, context)
  }

  override *save(source?: string): Generator<SavedSource> {
    yield* super.save(source)
    yield* this.#counters.save(source)
  }

  override restore(saved: SavedSource): void {
    // A counter's state is an array, and a spammer's state is an object.
    if (Array.isArray(saved.state)) this.#counters.restore(saved)
    else if (this.#known.active) super.restore(saved)
  }

  override replicate(peers: Peers): void {
    super.replicate(peers)
    this.#counters.replicate(peers)
  }

  override stats(): Readonly<Record<string, unknown>> {
    const filters = this.#filters.map<[string, object]>(({ id, totals }) => [id, { ...totals }])
    const details = this.#filters.flatMap(({ id, counter, detector }) =>
      counter ? [[id, { cache_size: counter.entries.size }]] : detector.stats ? [[id, detector.stats()]] : [],
    )
    if (this.#known.active) filters.push([KNOWN, { ...this.#knownStats }])
    return {
      ...super.stats(),
      refused: this.#refused,
      filters: Object.fromEntries(filters),
      filter_details: Object.fromEntries(details),
    }
  }

  #isExempt({ account: { bare, local, domain } }: Addressed, { meta }: GuardEvent, context: CheckContext): boolean {
    if (local === '' && this.#localDomains.has(domain)) return true
    if (this.#exempt.has(bare) || this.#exempt.has(domain) || context.allows(bare)) return true
    return this.#options.exempt_contacts && meta.contact === true && !this.isDisabled(bare)
  }

  #takeReports(stanza: Addressed, context: CheckContext): void {
    for (const { bare, local, domain } of reportedIn(stanza)) {
      if (local !== '' && !this.#exempt.has(bare) && !this.#exempt.has(domain))
        this.addReport({ source: bare, local: this.#localDomains.has(domain) }, stanza.account.bare, context)
    }
  }

  /** Runs the filters in order, and stops at the first one that finds spam. */
  #filter(stanza: Addressed, context: CheckContext): { drop: Drop; ban: boolean } | undefined {
    for (const filter of this.#filters) {
      const result = this.#runFilter(filter, stanza, context)
      if (!result) continue
      filter.totals.spam++
      const drop = { rule: filter.id, reason: result === true ? 'it is spam' : result }
      if (filter.ban) this.#recordHit(stanza, drop, filter.probability, context)
      return { drop, ban: filter.ban }
    }
    return undefined
  }

  #runFilter({ id, detector, totals }: Filter, stanza: Addressed, context: CheckContext): boolean | string | undefined {
    totals.filtered++
    try {
      const result: unknown = detector.isSpam(stanza, context)
      if (!result || result === true || typeof result === 'string') return result as boolean | string | undefined
      refuseAsync(result, 'isSpam')
      throw new TypeError('isSpam must return true, false or a reason')
    } catch (error) {
      totals.failed++
      this.#failure = new Error(`the filter ${id} failed: ${messageOf(error)}`)
      return undefined
    }
  }

  #recordHit({ sender, fromLocal }: Addressed, cause: Drop, probability: number, context: CheckContext): void {
    if (this.#known.active) this.hit({ source: sender, local: fromLocal, cause, probability }, context)
  }

  /** Drops a stanza whose sender or recipient is banned. `decides` is true if no filter has dropped it already. */
  #checkBans(stanza: Addressed, decides: boolean): Drop | undefined {
    const { sender, account, to } = stanza
    this.#knownStats.filtered++
    if (isAllowedWhileBanned(stanza)) return undefined
    const own = this.refuse(sender) ?? (sender === account.bare ? undefined : this.refuse(account.bare))
    const reason =
      own?.reason ??
      (this.#known.block_incoming && to && this.isBanned(to.bare) ? 'the recipient is banned' : undefined)
    if (reason && decides) this.#knownStats.spam++
    return reason === undefined ? undefined : { rule: KNOWN, reason }
  }

  /** Adds to the verdict what the server should do besides dropping the stanza. */
  #reportAction(
    { type, fromLocal, account }: Addressed,
    drop: Drop,
    isHit: boolean,
    event: GuardEvent,
    context: CheckContext,
  ): void {
    // RFC 6120 forbids replying to a stanza of type `error` or `result`.
    const bounce = this.#options['return-error'] && type !== 'error' && type !== 'result'
    const closes = isHit && fromLocal && this.#known.active && this.#known.close_connection
    const action =
      fromLocal && this.isDisabled(account.bare) ? 'disable' : closes ? 'close' : bounce ? 'bounce' : undefined
    if (action && !context.shadow) context.report({ xmpp_action: action, ...(bounce && { bounce }) })
    if (!this.#options.log_dropped) return
    const message = `${drop.rule} dropped, ${bounce ? 'with' : 'without'} an error: ${truncate(event.data, LOGGED_LENGTH)}`
    context.notify({ type: 'log', source: account.bare, level: 'INFO', ...drop, message })
  }
}
