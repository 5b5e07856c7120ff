import type { Drop } from '../../core/check.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import type { ParsedStorm } from './options.js'
import type { StormDevice } from './types.js'

/** The effective settings for a sender: those of its device, with the check's options as defaults. */
export interface Device {
  readonly blocks: boolean
  readonly alarms: boolean
  readonly threshold: number
  /** A storm continues as long as each round has at least this many messages. */
  readonly release: number
  /** The fields that are added to the device's notices. */
  readonly identity: Pick<StormDevice, 'id' | 'partition'>
  readonly cause: Drop
}

export function resolveDevice(own: StormDevice, check: ParsedStorm): Device {
  const {
    id,
    partition,
    storm_policy: policy = check.storm_policy,
    storm_threshold: threshold = check.storm_threshold,
  } = own
  return {
    blocks: policy === 'B' || policy === 'A',
    alarms: policy === 'R' || policy === 'A',
    threshold,
    // With a value of 0, even a round without messages would keep a storm going.
    release: Math.max(1, roundHalfToEven(threshold * check.storm_threshold_reduction)),
    identity: { ...(id !== undefined && { id }), ...(partition !== undefined && { partition }) },
    cause: {
      reason: `more than ${pluralize(threshold, 'message')} in a round of ${formatDuration(check.storm_round_duration)}`,
    },
  }
}

/** Rounds as Python, and therefore NOC, does: 4.5 gives 4, and 13.5 gives 14. */
function roundHalfToEven(value: number): number {
  const rounded = Math.round(value)
  return rounded - value === 0.5 && rounded % 2 === 1 ? rounded - 1 : rounded
}
