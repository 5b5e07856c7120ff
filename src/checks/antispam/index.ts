import { createCheck } from '../create-check.js'
import { antispamKind } from './kind.js'
import type { AntispamCheck, AntispamOptions } from './types.js'

/**
 * Bans a source whose count reaches a threshold, until the count has drained. The options are file.d's.
 *
 * @example
 * antispam({ threshold: 3000, maintenance_interval: '5s' })
 */
export function antispam(options: AntispamOptions = {}): AntispamCheck {
  return createCheck(antispamKind, options)
}
