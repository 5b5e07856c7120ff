import { createCheck } from '../create-check.js'
import { antispamKind } from './kind.js'
import type { AntispamCheck, AntispamOptions } from './types.js'

/**
 * Creates a rate limit that bans a source when its count reaches a threshold, until the count has drained. The options
 * are those of file.d's antispam.
 *
 * @example
 * antispam({ threshold: 3000, maintenance_interval: '5s' })
 */
export function antispam(options: AntispamOptions = {}): AntispamCheck {
  return createCheck(antispamKind, options)
}
