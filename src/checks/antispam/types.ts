import type { Ban, Check } from '../../core/check.js'
import type { Duration, Size } from '../../lib/units.js'
import type { Condition } from '../../options/condition.js'

export interface AntispamOptions {
  /**
   * The rate limit: a source is banned at this many events per interval. -1: no limit. 0: drop everything. Defaults to
   * -1.
   */
  readonly threshold?: number | undefined
  /** A source is banned at this many bytes per interval, such as `10MB`. Reaching either threshold starts a ban. */
  readonly threshold_bytes?: Size | undefined
  /** The length of an interval. After each interval, every count is reduced by its threshold. Defaults to `5s`. */
  readonly maintenance_interval?: Duration | undefined
  /** End a ban this many quiet intervals after a flood of any size. Unset: when the count has drained. */
  readonly unban_iterations?: number | undefined
  /** Separate thresholds for events that match a condition. The first matching rule applies. */
  readonly rules?: readonly AntispamRule[] | undefined
  /** Events that match an exception pass without being counted. Exceptions are tested before rules. */
  readonly exceptions?: readonly AntispamException[] | undefined
  /** The `meta` field whose value is used as the source name, in events that have it. */
  readonly source_name_meta_field?: string | undefined
  /** Drop empty events without counting them. */
  readonly drop_empty?: boolean | undefined
  /** Drop events larger than this size without counting them. 0 or unset: no limit. */
  readonly max_event_size?: Size | undefined
  /** The maximum number of sources that are tracked at once. Defaults to 120,000. */
  readonly max_sources?: number | undefined
  /** Dry run: report what would be dropped, but drop nothing. */
  readonly shadow?: boolean | undefined
}

export interface AntispamRule {
  readonly name?: string | undefined
  readonly if?: Condition | undefined
  /** Another name for `if`. */
  readonly do_if?: Condition | undefined
  readonly threshold?: number | undefined
  readonly threshold_bytes?: Size | undefined
}

export interface AntispamException {
  readonly name?: string | undefined
  /** Whether all of the rules must match (`and`) or at least one (`or`). Defaults to `and`. */
  readonly cond?: 'and' | 'or' | undefined
  /** Match against the name of the source instead of the text of the event. */
  readonly check_source_name?: boolean | undefined
  readonly rules?:
    | readonly {
        readonly values: string | readonly string[]
        /** Where in the text the value must appear. Defaults to `prefix`. */
        readonly mode?: 'prefix' | 'contains' | 'suffix' | undefined
        readonly case_insensitive?: boolean | undefined
        readonly invert?: boolean | undefined
      }[]
    | undefined
}

export interface AntispamCounter {
  readonly source: string
  /** The rule's label. Omitted for the common threshold. */
  readonly rule?: string
  readonly events: number
  readonly bytes: number
  readonly banned: boolean
}

export type AntispamStats = {
  readonly sources: number
  /** Sources that were evicted because the table was full. */
  readonly evicted: number
  /** Events that passed without being counted because the table was full of bans. */
  readonly untracked: number
  /** Events passed by each named exception, and by each named rule without a limit. */
  readonly exceptions: Readonly<Record<string, number>>
}

export interface AntispamCheck extends Check {
  /** Returns every counter that is above zero. */
  counters(): Iterable<AntispamCounter>
  bans(): Iterable<Ban>
  stats(): AntispamStats
}
