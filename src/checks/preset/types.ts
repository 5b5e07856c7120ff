import type { Duration } from '../../lib/units.js'

export interface PresetOptions {
  /** An address is banned after this many failed login attempts. Defaults to 5. */
  readonly attempts?: number | undefined
  /** The time window in which failed attempts are counted. Defaults to `10m`. */
  readonly within?: Duration | undefined
  /** The duration of the first ban. 0: forever. Defaults to `1h`. */
  readonly ban_time?: Duration | undefined
  /** Each repeat ban of an address lasts this many times as long as the previous one. Defaults to 2. */
  readonly ban_growth?: number | undefined
  /** The longest that a ban can grow. Defaults to `30d`. */
  readonly max_ban_time?: Duration | undefined
  /** How long an address counts as a repeat offender after its last ban ends. Defaults to `7d`. */
  readonly remember?: Duration | undefined
  /** The prefix length by which IPv6 addresses are counted and banned. Defaults to 64. */
  readonly ipv6_prefix?: number | undefined
  readonly max_keys?: number | undefined
  readonly shadow?: boolean | undefined
}
