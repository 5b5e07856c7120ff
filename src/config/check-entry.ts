import type { CheckKind } from '../checks/kind.js'
import type { Service } from '../checks/service.js'
import type { Check } from '../core/check.js'
import { MANUAL_BAN_CHECK } from '../core/check-ids.js'
import type { Meta } from '../core/event.js'
import type { StageOptions } from '../core/stage.js'

/** A check as a config or a flag gives it, before it is created. */
export interface CheckEntry {
  /** The name of the check's kind, or `module`. */
  readonly name: string
  /** Undefined for a user's module. */
  readonly kind?: CheckKind
  readonly shadow?: boolean
  /** `changes` holds the options that command-line flags override. */
  describe(changes?: Meta): string[]
  create(context?: CreateContext, changes?: Meta): Promise<Check>
  /** The warnings that depend on the names of the pipeline's other checks, each with its place in the file. */
  pipelineWarnings?(otherChecks: readonly string[]): string[]
}

export interface CreateContext {
  /** Opens a service that a check needs. If this method is absent, checks get no services. */
  service?<Value>(service: Service<Value>): Promise<Value | undefined>
  /** Treats an unreadable secret or file as empty, so that a config can be validated on another machine. */
  readonly ignoreMissing?: boolean
}

interface CreatedChecks {
  readonly checks: readonly StageOptions[]
  readonly warnings: readonly string[]
}

/**
 * Creates the checks of one pipeline. Some warnings are only known at this point, because a module's check has no name
 * until it is loaded.
 */
export async function createChecks(
  entries: readonly CheckEntry[],
  context: CreateContext = {},
  changesFor?: (entry: CheckEntry) => Meta | undefined,
): Promise<CreatedChecks> {
  const checks: StageOptions[] = []
  for (const entry of entries)
    checks.push({ check: await entry.create(context, changesFor?.(entry)), shadow: entry.shadow })
  const names = [...new Set([...checks.map(({ check }) => check.name), MANUAL_BAN_CHECK])]
  const warnings = entries.flatMap(
    (entry, index) => entry.pipelineWarnings?.(names.filter((name) => name !== checks[index]?.check.name)) ?? [],
  )
  return { checks, warnings }
}
