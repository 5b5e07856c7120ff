import { pluralize } from '../../lib/text.js'
import type { CheckKind } from '../kind.js'
import { rootsOf } from './chains.js'
import { systemUsers } from './io/system-users.js'
import { WORKFLOW_NOTICES } from './notices.js'
import { type ParsedWorkflow, workflowSchema, workflowWarnings } from './options.js'
import { Workflow } from './workflow.js'

export const workflowKind: CheckKind<ParsedWorkflow, Workflow> = {
  name: 'workflow',
  schema: workflowSchema,
  readsLogs: true,
  notices: WORKFLOW_NOTICES,
  metrics: [
    { name: 'workflow_step_failures_total', stat: 'step_failures', help: 'Times that a step of a workflow threw.' },
  ],
  importer: { system: 'pyruse', load: async () => (await import('./importer.js')).importer },
  warnings: workflowWarnings,

  statWarnings: ({ name, step_failures }) =>
    step_failures ? [`steps of ${name} failed ${pluralize(Number(step_failures), 'time')}`] : [],

  describe: ({ actions, order }) => [
    `${pluralize(order.length, 'chain')}; an entry falls through ${rootsOf(actions, order).roots.join(', ') || 'none'}`,
  ],

  async loadModules(options, load) {
    const loading = Object.entries(options.modules).map(async ([name, path]) => [
      name,
      await load(path, 'modules', name),
    ])
    return { ...options, modules: Object.fromEntries(await Promise.all(loading)) }
  },

  create: (options) => new Workflow(options, systemUsers()),
}
