import type * as z from 'zod'
import type { Check } from '../core/check.js'
import { withTraits } from '../core/check-traits.js'
import { describeProblem, type Problem, under } from '../lib/problem.js'
import { parseOptions } from '../options/schemas.js'

/** A built-in check, as both a config and the library make it. */
export interface CheckKind<Options, Made extends Check = Check, Services = unknown> {
  /** Its key in a config. */
  readonly name: string
  readonly schema: z.ZodType<Options>
  warnings(options: Options): Problem[]
  /** The limits in force, a line each, for `breakwater check`. */
  describe(options: Options): string[]
  /** `services` are its way to the world outside, if it needs one. */
  create(options: Options, services: Services): Made
}

export function createCheck<Options, Made extends Check, Services = unknown>(
  kind: CheckKind<Options, Made, Services>,
  given: unknown,
  services?: Services,
): Made {
  const options = parseOptions(kind.schema, given, [kind.name])
  for (const warning of under([kind.name], kind.warnings(options))) {
    process.emitWarning(describeProblem(warning), 'BreakwaterWarning')
  }
  return withTraits(kind.create(options, services as Services), kind)
}
