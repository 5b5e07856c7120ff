import { createCheck } from '../create-check.js'
import { fairShareKind } from './kind.js'
import type { FairShareCheck, FairShareOptions } from './types.js'

/**
 * Creates one rate limit for all sources together. Under the budget everything passes. Over it, only the loudest
 * sources are trimmed, to equal shares (max-min fairness).
 *
 * @example
 * fairShare({ limit: 20_000, per: '1s' })
 */
export function fairShare(options: FairShareOptions): FairShareCheck {
  return createCheck(fairShareKind, options)
}

/** `fairShare` under the name that it has in a config. */
export const fair_share = fairShare
