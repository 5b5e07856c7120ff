import type { Ban, Check } from '../../core/check.js'
import type { Duration, Size } from '../../lib/units.js'
import type { Condition } from '../../options/condition.js'

export interface AntispamOptions {
  /** Events per interval at which a source is banned. -1, the default: no limit. 0: drop everything. */
  readonly threshold?: number | undefined
  /** The same in bytes. Either threshold bans. */
  readonly threshold_bytes?: Size | undefined
  /** How often each counter drains by its threshold. Defaults to `5s`. */
  readonly maintenance_interval?: Duration | undefined
  /** Makes a ban end this many quiet intervals after a flood, however large. Unset: the excess must drain. */
  readonly unban_iterations?: number | undefined
  /** The first that matches supplies the thresholds. */
  readonly rules?: readonly AntispamRule[] | undefined
  /** Events that pass uncounted. They apply before the rules. */
  readonly exceptions?: readonly AntispamException[] | undefined
  /** A key of `meta` whose value, when present, stands for the source. */
  readonly source_name_meta_field?: string | undefined
  /** Drop events with no data, uncounted. */
  readonly drop_empty?: boolean | undefined
  /** Drop larger events, uncounted. */
  readonly max_event_size?: Size | undefined
  /** Sources tracked at once. Defaults to 120,000. */
  readonly max_sources?: number | undefined
  /** Report what would be dropped, and drop nothing. */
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
  /** Whether all of the rules must hold (the default), or any. */
  readonly cond?: 'and' | 'or' | undefined
  /** Test the source's name in place of the event. */
  readonly check_source_name?: boolean | undefined
  readonly rules?:
    | readonly {
        readonly values: string | readonly string[]
        /** Defaults to `prefix`. */
        readonly mode?: 'prefix' | 'contains' | 'suffix' | undefined
        readonly case_insensitive?: boolean | undefined
        readonly invert?: boolean | undefined
      }[]
    | undefined
}

export interface AntispamCounter {
  readonly source: string
  /** Left out for the common threshold. */
  readonly rule?: string
  readonly events: number
  readonly bytes: number
  readonly banned: boolean
}

export type AntispamStats = {
  readonly sources: number
  /** Sources forgotten to make room. */
  readonly evicted: number
  /** Events passed uncounted because bans filled the table. */
  readonly untracked: number
  /** Events passed by each named exception, and by each named rule without a limit. */
  readonly exceptions: Readonly<Record<string, number>>
}

export interface AntispamCheck extends Check {
  /** Every counter above zero. */
  counters(): Iterable<AntispamCounter>
  bans(): Iterable<Ban>
  stats(): AntispamStats
}
