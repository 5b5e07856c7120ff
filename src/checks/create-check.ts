import type { Check } from '../core/check.js'
import { withTraits } from '../core/check-traits.js'
import type { Problem } from '../lib/problem.js'
import { describeProblem, under } from '../lib/problem.js'
import { parseOptions } from '../options/schemas.js'
import type { CheckKind } from './kind.js'
import { NO_SERVICES } from './service.js'

const PIPELINE_WARNINGS = new WeakMap<Check, (otherChecks: readonly string[]) => Problem[]>()

/** Creates a check for the library. Invalid options throw a ConfigError, and doubtful ones emit a process warning. */
export function createCheck<Options, Made extends Check>(
  kind: CheckKind<Options, Made>,
  given: unknown,
  services = NO_SERVICES,
): Made {
  const options = parseOptions(kind.schema, given, [kind.name])
  emitWarnings(under([kind.name], kind.warnings?.(options) ?? []))
  const check = withTraits(kind.create(options, services), kind)
  if (kind.pipelineWarnings)
    PIPELINE_WARNINGS.set(check, (others) => under([kind.name], kind.pipelineWarnings?.(options, others) ?? []))
  return check
}

/** For each check whose pipeline warnings are still pending, the names of the other checks in its guards. */
const waiting = new Map<Check, Set<string>>()

/**
 * Emits the warnings that depend on a guard's other checks, once for each check.
 * One check may serve several guards, so this waits for the guards that the program creates in the same tick.
 */
export function warnAboutGuard(checks: readonly Check[]): void {
  for (const check of checks.filter((each) => PIPELINE_WARNINGS.has(each))) {
    const names = waiting.get(check) ?? new Set()
    for (const { name } of checks) if (name !== check.name) names.add(name)
    if (!waiting.has(check)) process.nextTick(emitPipelineWarnings, check)
    waiting.set(check, names)
  }
}

function emitPipelineWarnings(check: Check): void {
  emitWarnings(PIPELINE_WARNINGS.get(check)?.([...(waiting.get(check) ?? [])]) ?? [])
  PIPELINE_WARNINGS.delete(check)
  waiting.delete(check)
}

function emitWarnings(warnings: readonly Problem[]): void {
  for (const warning of warnings) process.emitWarning(describeProblem(warning), 'BreakwaterWarning')
}
