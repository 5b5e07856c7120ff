import type { Check } from '../../core/check.js'
import { createCheck } from '../create-check.js'
import { duplicatesKind } from './kind.js'
import type { DuplicatesOptions } from './types.js'

/**
 * Catches a campaign with no training: texts that are nearly the same, from any number of senders.
 *
 * @example
 * createGuard({ checks: [duplicates({ limit: 5, format: 'text' })] }).check({ source: user, data: comment })
 */
export function duplicates(options: DuplicatesOptions = {}): Check {
  return createCheck(duplicatesKind, options)
}
