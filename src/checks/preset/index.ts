import type { Check } from '../../core/check.js'
import type { PresetName } from '../../presets/list.js'
import { createCheck } from '../create-check.js'
import { presetKind } from './kind.js'
import type { PresetOptions } from './types.js'

/**
 * Creates a brute force check. It reads a service's log lines, and emits a `banned` notice for each address that
 * repeatedly fails to log in.
 *
 * @example
 * preset('sshd', { attempts: 3, ban_time: '1d' })
 */
export function preset(name: PresetName, options: PresetOptions = {}): Check {
  return createCheck(presetKind, { ...options, name })
}
