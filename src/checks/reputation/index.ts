import { createCheck } from '../create-check.js'
import { reputationKind } from './kind.js'
import type { ReputationCheck, ReputationOptions } from './types.js'

/**
 * Creates a check that bans the senders that other checks have caught or that users have reported. Several guards may
 * share one instance.
 *
 * @example
 * createGuard({ checks: [reputation({ from: { duplicates: 0.4 } }), duplicates()] })
 */
export function reputation(options: ReputationOptions = {}): ReputationCheck {
  return createCheck(reputationKind, options)
}
