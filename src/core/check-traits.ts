import type { Check } from './check.js'

/** The facts about a kind of check that the daemon and the shared state need while the check runs. */
export interface CheckTraits {
  /** The check's key in a config. */
  readonly name: string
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
