import type { Ban, Check } from '../../core/check.js'
import type { SeverityName } from '../../formats/priority.js'
import type { Duration } from '../../lib/units.js'

/** D: disabled. B: block. R: raise an alarm. A: block and raise an alarm. */
export type StormPolicy = 'D' | 'B' | 'R' | 'A'

export interface StormDevice {
  /** An address, a network or a source name. */
  readonly address?: string | undefined
  /** Several of them. Each address is counted apart. */
  readonly addresses?: readonly string[] | undefined
  /** Carried into alarms. Addresses with one id share one alarm. */
  readonly id?: string | number | undefined
  /** Carried into alarms. */
  readonly partition?: string | number | undefined
  readonly storm_policy?: StormPolicy | undefined
  readonly storm_threshold?: number | undefined
}

export interface StormOptions {
  /** For every sender that has none of its own. Defaults to D. */
  readonly storm_policy?: StormPolicy | undefined
  /** More messages than this in a round start a storm. Defaults to 1,000. */
  readonly storm_threshold?: number | undefined
  /** Defaults to `60s`. */
  readonly storm_round_duration?: Duration | undefined
  /** A storm lasts while each round brings this share of the threshold. Defaults to 0.9. */
  readonly storm_threshold_reduction?: number | undefined
  /** Silent rounds before a sender is forgotten. Defaults to 10. */
  readonly storm_record_ttl?: number | undefined
  /** Messages more severe than this are neither counted nor blocked. Defaults to `error`. */
  readonly storm_min_severity?: SeverityName | undefined
  /** Whether a storm starts when the round ends (the default) or at the message that exceeds the threshold. */
  readonly react?: 'next_round' | 'immediate' | undefined
  /** `refuse` drops every sender that `devices` does not cover. */
  readonly unknown_senders?: 'accept' | 'refuse' | undefined
  readonly devices?: readonly StormDevice[] | undefined
  /** Senders tracked at once. Defaults to 120,000. */
  readonly max_sources?: number | undefined
  /** Report what would be dropped, and drop nothing. */
  readonly shadow?: boolean | undefined
}

export interface StormRecord {
  readonly source: string
  /** In this round. */
  readonly messages: number
  readonly storming: boolean
}

export type StormStats = {
  readonly sources: number
  /** Senders forgotten to make room. */
  readonly evicted: number
  /** Messages passed uncounted because storms filled the table. */
  readonly untracked: number
  readonly alarms: number
}

export interface StormCheck extends Check {
  /** Replaces the device list while running. Counts, storms and alarms stay. */
  setDevices(devices: readonly StormDevice[]): void
  records(): Iterable<StormRecord>
  bans(): Iterable<Ban>
  stats(): StormStats
}
