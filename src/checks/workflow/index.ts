import type { Check } from '../../core/check.js'
import { createCheck } from '../create-check.js'
import { workflowKind } from './kind.js'
import type { WorkflowOptions } from './types.js'

/**
 * Creates a check that runs each event through Pyruse-style chains of filters and actions. Bans, mail and log lines are
 * emitted as notices, and saved fields appear in the verdict's `fields`.
 */
export function workflow(options: WorkflowOptions): Check {
  return createCheck(workflowKind, options)
}
