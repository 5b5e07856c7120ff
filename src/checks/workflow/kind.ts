import type { CheckKind } from '../../core/check-kind.js'
import { under } from '../../core/problem.js'
import { counted } from '../../core/text.js'
import { chainWarnings, rootsOf } from './chains.js'
import { type ParsedWorkflow, workflowSchema } from './options.js'
import { systemUsers } from './system-users.js'
import { Workflow } from './workflow.js'

export const workflowKind: CheckKind<ParsedWorkflow, Workflow> = {
  name: 'workflow',
  schema: workflowSchema,

  warnings: ({ actions, order }) => under(['actions'], chainWarnings(actions, order)),

  describe: ({ actions, order }) => [
    `${counted(order.length, 'chain')}; an entry falls through ${rootsOf(actions, order).roots.join(', ') || 'none'}`,
  ],

  create: (options) => new Workflow(options, systemUsers()),
}
