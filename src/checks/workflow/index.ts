import type { Check } from '../../core/check.js'
import { createCheck } from '../create-check.js'
import { workflowKind } from './kind.js'
import type { WorkflowOptions } from './types.js'

/**
 * Runs each event through chains of filters and actions. The chains are Pyruse's. Bans, mail and log lines leave
 * as notices, and saved fields as the verdict's `fields`.
 */
export function workflow(options: WorkflowOptions): Check {
  return createCheck(workflowKind, options)
}
