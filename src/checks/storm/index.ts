import { createCheck } from '../create-check.js'
import { stormKind } from './kind.js'
import type { StormCheck, StormOptions } from './types.js'

/**
 * Creates a check that counts each sender's messages in rounds, and blocks the sender or raises an alarm during a
 * storm. The options are those of NOC's storm protection.
 *
 * @example
 * storm({ storm_policy: 'A', storm_threshold: 1000, devices: [{ address: '192.0.2.64/26', storm_policy: 'R' }] })
 */
export function storm(options: StormOptions = {}): StormCheck {
  return createCheck(stormKind, options)
}
