import type { Check } from '../../core/check.js'
import type { Duration } from '../../lib/units.js'

export interface ReputationOptions {
  /** The other checks of the guard whose drops or bans are hits, each with its probability. */
  readonly from?: Readonly<Record<string, number>> | undefined
  /** What each hit adds to the ban. */
  readonly ban_time?: Duration | undefined
  readonly max_ban_time?: Duration | undefined
  /** How long a sender is remembered after its last hit. */
  readonly cache_time?: Duration | undefined
  /** The sum of probabilities that makes a sure spammer. */
  readonly sure_at?: number | undefined
  /** Senders that are disabled once they are sure spammers, such as `*@example.org`. */
  readonly accounts?: string | readonly string[] | undefined
  readonly report_probability?: number | undefined
  readonly reporters_to_ban?: number | undefined
  readonly list_every?: Duration | undefined
  /** For the daemon. In a program, give the same check to each guard. */
  readonly shared?: boolean | undefined
  readonly max_sources?: number | undefined
  readonly shadow?: boolean | undefined
}

export interface ReputationCheck extends Check {
  /** Takes a user's report of a sender. It counts from the next event or tick. */
  report(source: string, reporter: string): void
}
