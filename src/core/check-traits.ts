import type { Metric } from '../lib/metric.js'
import type { Check, CheckStats } from './check.js'
import type { NoticeTypes } from './notice.js'

/** A metric of a check. Its samples have the labels `pipeline` and `check`. */
export interface CheckMetric extends Metric {
  /** Omits the `check` label, so that the values of all checks in a pipeline are summed. */
  readonly perPipeline?: true
}

/** The facts about a kind of check that the daemon and the shared state need while the check runs. */
export interface CheckTraits {
  /** The check's key in a config. */
  readonly name: string
  /** The check's own metrics. Counters keep their values across a reload. */
  readonly metrics?: readonly CheckMetric[]
  /** The notice types that the check emits in addition to the standard types. */
  readonly notices?: NoticeTypes
  /** A source can have a separate ban for each rule. */
  readonly bansPerRule?: true
  /** A dropped mail may be good, so its sender is told to try again later (SMTP 451). */
  readonly temporaryFailure?: true
  /** The check can be trained on messages, so the dashboard offers its `scan` and `learn` routes. */
  readonly learns?: true
  /** Returns the warnings that `filter` and `replay` print when they finish, based on the check's statistics. */
  statWarnings?(stats: CheckStats): string[]
}

// A registered symbol, because a user's module may create its check with another copy of this package.
const TRAITS = Symbol.for('breakwater.traits')

/** Records which kind created a check. */
export function withTraits<Made extends Check>(check: Made, traits: CheckTraits): Made {
  return Object.defineProperty(check, TRAITS, { value: traits })
}

/** Returns undefined for a check that a user wrote. */
export function traitsOf(check: Check): CheckTraits | undefined {
  return (check as { readonly [TRAITS]?: CheckTraits })[TRAITS]
}
