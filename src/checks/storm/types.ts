import type { Ban, Check } from '../../core/check.js'
import type { SeverityName } from '../../formats/priority.js'
import type { Duration } from '../../lib/units.js'

/** D: disabled. B: block. R: raise an alarm. A: block and raise an alarm. */
export type StormPolicy = 'D' | 'B' | 'R' | 'A'

export interface StormDevice {
  /** The device's address, network or source name. */
  readonly address?: string | undefined
  /** Several addresses, networks or source names of one device. Each address is counted separately. */
  readonly addresses?: readonly string[] | undefined
  /** The device's ID, which is included in alarms. Addresses with the same ID share one alarm. */
  readonly id?: string | number | undefined
  /** A label that is included in the device's alarms. */
  readonly partition?: string | number | undefined
  readonly storm_policy?: StormPolicy | undefined
  readonly storm_threshold?: number | undefined
}

export interface StormOptions {
  /** The policy for every sender whose device does not set one. Defaults to D. */
  readonly storm_policy?: StormPolicy | undefined
  /** A storm starts when a sender sends more than this many messages in one round. Defaults to 1,000. */
  readonly storm_threshold?: number | undefined
  /** The length of a round, the time window in which messages are counted. Defaults to `60s`. */
  readonly storm_round_duration?: Duration | undefined
  /** A storm ends after a round with fewer messages than this fraction of the threshold. Defaults to 0.9. */
  readonly storm_threshold_reduction?: number | undefined
  /** A sender is forgotten after this many rounds without a message. Defaults to 10. */
  readonly storm_record_ttl?: number | undefined
  /** Messages more severe than this are neither counted nor blocked. Defaults to `error`. */
  readonly storm_min_severity?: SeverityName | undefined
  /**
   * SNMP traps with one of these OIDs, or an OID below one, are neither counted nor blocked. A generic trap may be
   * named, such as `linkDown`.
   */
  readonly exempt_oids?: string | readonly string[] | undefined
  /** Whether a storm starts at the end of the round (the default) or as soon as the threshold is exceeded. */
  readonly react?: 'next_round' | 'immediate' | undefined
  /** What to do with senders that match no entry in `devices`. `refuse` drops all their messages. */
  readonly unknown_senders?: 'accept' | 'refuse' | undefined
  readonly devices?: readonly StormDevice[] | undefined
  /** The maximum number of senders that are tracked at once. Defaults to 120,000. */
  readonly max_sources?: number | undefined
  /** Dry run: report what would be dropped, but drop nothing. */
  readonly shadow?: boolean | undefined
}

export interface StormRecord {
  readonly source: string
  /** The number of messages in the current round. */
  readonly messages: number
  readonly storming: boolean
}

export type StormStats = {
  readonly sources: number
  /** Senders that were evicted because the table was full. */
  readonly evicted: number
  /** Messages that passed without being counted because the table was full of storming senders. */
  readonly untracked: number
  readonly alarms: number
}

export interface StormCheck extends Check {
  /** Replaces the device list at run time. Counts, storms and alarms are kept. */
  setDevices(devices: readonly StormDevice[]): void
  records(): Iterable<StormRecord>
  bans(): Iterable<Ban>
  stats(): StormStats
}
