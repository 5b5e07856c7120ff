import type { CheckContext, Drop } from '../../core/check.js'
import { type GuardEvent, scalarText } from '../../core/event.js'
import type { Detection } from '../../core/reputation.js'
import { DEFAULT_IPV6_PREFIX, isLocalOffender, offenderOf } from '../../counting/offender.js'
import { memoized } from '../../lib/keyed-table.js'
import { senderTest } from '../../lib/sender-map.js'
import type { ParsedReputation } from './options.js'
import { ReputationStoreCheck, type SharedReputation } from './store-check.js'
import type { ReputationCheck } from './types.js'

const MAX_WAITING_REPORTS = 100_000

/** Drops events from senders that other checks have caught or that users have reported. */
export class Reputation extends ReputationStoreCheck implements ReputationCheck {
  readonly name = 'reputation'
  readonly #from: ReadonlyMap<string, number>
  readonly #isAccount: (source: string) => boolean
  /** Maps an IPv6 address to its prefix, as a preset does for its bans. */
  readonly #senderOf = memoized((source) => offenderOf(source, DEFAULT_IPV6_PREFIX) ?? source)
  readonly #reports: (readonly [source: string, reporter: string])[] = []

  constructor(options: ParsedReputation, shared: SharedReputation | undefined) {
    super({
      policy: {
        banTime: options.ban_time,
        maxBanTime: options.max_ban_time,
        cacheTime: options.cache_time,
        sureAt: options.sure_at,
        disableAccount: true,
        reportProbability: options.report_probability,
        reportersToBan: options.reporters_to_ban,
      },
      maxSources: options.max_sources,
      listEvery: options.list_every,
      shadow: options.shadow,
      shared: options.shared ? shared : undefined,
    })
    this.#from = new Map(Object.entries(options.from))
    this.#isAccount = senderTest(options.accounts ?? [])
  }

  judge({ source, meta }: GuardEvent, context: CheckContext): Drop | undefined {
    // The source of a mail or a stanza may be an account, so check the IP address that it came from too.
    const ip = scalarText(meta.ip)
    return (
      this.refuse(this.#senderOf(source)) ?? (ip && !context.allows(ip) ? this.refuse(this.#senderOf(ip)) : undefined)
    )
  }

  onDetection({ check, source: given, reason }: Detection, context: CheckContext): void {
    const [probability, source] = [this.#from.get(check), this.#senderOf(given)]
    if (probability !== undefined && !isLocalOffender(source))
      this.hit({ source, local: this.#isAccount(source), cause: { rule: check, reason }, probability }, context)
  }

  report(source: string, reporter: string): void {
    if (typeof source !== 'string' || typeof reporter !== 'string')
      throw new TypeError('a report needs a source and a reporter, as text')
    if (this.#reports.length === MAX_WAITING_REPORTS)
      throw new RangeError('too many reports are waiting; call guard.tick()')
    this.#reports.push([source, reporter])
  }

  override tick(context: CheckContext): number {
    while (this.#reports.length > 0) {
      const [source, reporter] = this.#reports.pop() as readonly [string, string]
      if (!context.allows(source))
        this.addReport(
          { source: this.#senderOf(source), local: this.#isAccount(source) },
          this.#senderOf(reporter),
          context,
        )
    }
    return super.tick(context)
  }

  override unban(source: string, context: CheckContext): boolean {
    return super.unban(this.#senderOf(source), context)
  }
}
