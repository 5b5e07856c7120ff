import type { Check } from '../../core/check.js'
import { createCheck } from '../create-check.js'
import { duplicatesKind } from './kind.js'
import type { DuplicatesOptions } from './types.js'

/**
 * Creates a check that catches spam campaigns without training, by counting near-duplicate texts from any senders.
 *
 * @example
 * createGuard({ checks: [duplicates({ limit: 5, format: 'text' })] }).check({ source: user, data: comment })
 */
export function duplicates(options: DuplicatesOptions = {}): Check {
  return createCheck(duplicatesKind, options)
}
