import type { Check } from '../../core/check.js'
import type { Duration } from '../../lib/units.js'

export interface ReputationOptions {
  /** Maps the names of other checks in the guard to a spam probability. Each drop or ban by such a check is a hit. */
  readonly from?: Readonly<Record<string, number>> | undefined
  /** How much time each hit adds to the sender's ban. */
  readonly ban_time?: Duration | undefined
  readonly max_ban_time?: Duration | undefined
  /** How long a sender is remembered after its last hit. */
  readonly cache_time?: Duration | undefined
  /** A sender is a sure spammer once the probabilities of its hits and reports add up to this value. */
  readonly sure_at?: number | undefined
  /** The senders that are local accounts, such as `*@example.org`. An account is disabled once it is a sure spammer. */
  readonly accounts?: string | readonly string[] | undefined
  readonly report_probability?: number | undefined
  readonly reporters_to_ban?: number | undefined
  readonly list_every?: Duration | undefined
  /** Applies only to the daemon. To share a list in the library, pass the same check to each guard. */
  readonly shared?: boolean | undefined
  readonly max_sources?: number | undefined
  readonly shadow?: boolean | undefined
}

export interface ReputationCheck extends Check {
  /** Records a user's report against a sender. It takes effect at the next event or tick. */
  report(source: string, reporter: string): void
}
