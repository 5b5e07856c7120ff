import { under } from '../../lib/problem.js'
import { pluralize } from '../../lib/text.js'
import type { CheckKind } from '../kind.js'
import { chainWarnings, rootsOf } from './chains.js'
import { systemUsers } from './io/system-users.js'
import { type ParsedWorkflow, workflowSchema } from './options.js'
import { Workflow } from './workflow.js'

export const workflowKind: CheckKind<ParsedWorkflow, Workflow> = {
  name: 'workflow',
  schema: workflowSchema,

  warnings: ({ actions, order }) => under(['actions'], chainWarnings(actions, order)),

  describe: ({ actions, order }) => [
    `${pluralize(order.length, 'chain')}; an entry falls through ${rootsOf(actions, order).roots.join(', ') || 'none'}`,
  ],

  create: (options) => new Workflow(options, systemUsers()),
}
