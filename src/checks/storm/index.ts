import { createCheck } from '../create-check.js'
import { stormKind } from './kind.js'
import type { StormCheck, StormOptions } from './types.js'

/**
 * Counts each sender's messages in rounds, and blocks it or raises an alarm while it storms. The options are NOC's.
 *
 * @example
 * storm({ storm_policy: 'A', storm_threshold: 1000, devices: [{ address: '192.0.2.64/26', storm_policy: 'R' }] })
 */
export function storm(options: StormOptions = {}): StormCheck {
  return createCheck(stormKind, options)
}
