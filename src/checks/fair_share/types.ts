import type { Check } from '../../core/check.js'
import type { Duration, Size } from '../../lib/units.js'

/** At least one of `limit` and `limit_bytes` must be set. */
export interface FairShareOptions {
  /** The budget: how many events all sources together may send per window. Over it, the loudest are trimmed. */
  readonly limit?: number | undefined
  /** The budget in bytes per window, such as `10MB`. If `limit` is also set, both apply. */
  readonly limit_bytes?: Size | undefined
  /** The length of a window. Defaults to `1s`. */
  readonly per?: Duration | undefined
  /** The maximum number of sources that are tracked at once. Defaults to 120,000. */
  readonly max_sources?: number | undefined
  /** Dry run: report what would be dropped, but drop nothing. */
  readonly shadow?: boolean | undefined
}

interface BudgetStats {
  readonly limit: number
  /** What all sources sent, including what was dropped. */
  readonly offered: number
  /** The most that a loud source may send per window. Without overload, this is the limit. */
  readonly share: number
}

/** `trimmed` and `offered` are those of the current window or of the previous one, whichever is larger. */
export type FairShareStats = {
  readonly sources: number
  /** Sources that were evicted because the table was full. */
  readonly evicted: number
  /** Sources that lost an event. */
  readonly trimmed: number
  readonly budgets: { readonly events?: BudgetStats; readonly bytes?: BudgetStats }
}

export interface FairShareCheck extends Check {
  stats(): FairShareStats
}
