import type { Duration } from '../../lib/units.js'

export interface PresetOptions {
  /** This many failed attempts earn a ban. Defaults to 5. */
  readonly attempts?: number | undefined
  /** How long a failed attempt counts. Defaults to `10m`. */
  readonly within?: Duration | undefined
  /** Of the first ban. Defaults to `1h`; 0 is for ever. */
  readonly ban_time?: Duration | undefined
  /** Each further ban lasts this many times as long. Defaults to 2. */
  readonly ban_growth?: number | undefined
  /** Defaults to `30d`. */
  readonly max_ban_time?: Duration | undefined
  /** How long after its last ban ended an address is a repeat offender. Defaults to `7d`. */
  readonly remember?: Duration | undefined
  /** Defaults to 64. */
  readonly ipv6_prefix?: number | undefined
  readonly max_keys?: number | undefined
  readonly shadow?: boolean | undefined
}
