import * as z from 'zod'
import { isMap } from '../../core/event.js'
import { growthKeys, ipv6Prefix } from '../../counting/ban-options.js'
import { maxKeys } from '../../counting/counter-options.js'
import { ConfigError, type Problem, under } from '../../lib/problem.js'
import { suggestion } from '../../lib/spelling.js'
import { keysInOrder } from '../../options/key-order.js'
import { modules, optionMap, parseOptions, shadow } from '../../options/schemas.js'
import { ACTIONS } from './actions.js'
import { chainWarnings, reachableSteps, rootsOf } from './chains.js'
import { FILTERS } from './filters.js'
import { maybe, type StepKind } from './step-kind.js'
import type { WorkflowOptions, WorkflowStep } from './types.js'

const name = z.preprocess((given) => (typeof given === 'number' ? String(given) : given), z.string().min(1))

const stepSchema = optionMap({
  filter: name.optional().describe('The name of a [filter](workflow.md#filters).'),
  action: name.optional().describe('The name of an [action](workflow.md#actions).'),
  args: maybe(z.record(z.string(), z.unknown())).describe('The arguments of the filter or action.'),
  // biome-ignore lint/suspicious/noThenProperty: Pyruse's key, and never a function
  then: maybe(name).describe('The chain to jump to after an action, or when a filter passes.'),
  else: maybe(name).describe('The chain to jump to when a filter fails.'),
} satisfies Record<keyof WorkflowStep, z.ZodType>).meta({ id: 'step' })

const optionsSchema = optionMap({
  actions: z
    .record(z.string(), z.array(stepSchema))
    .describe('The chains of steps, by name, as in pyruse.json. Their order matters.'),
  modules: modules.describe(
    "Custom filters and actions. Maps each step name to a module path, relative to the config's folder.",
  ),
  order: z.array(name).prefault([]).describe('The order of the chains. Unset: the order in which they are written.'),
  ipv6_prefix: ipv6Prefix,
  ...growthKeys,
  ban_growth: growthKeys.ban_growth
    .optional()
    .describe(
      'Each repeat ban lasts this many times as long as the previous one. Unset: 2 for `action_ban`, otherwise 1.',
    ),
  max_keys: maxKeys,
  shadow,
} satisfies Record<keyof WorkflowOptions, z.ZodType>).superRefine(
  (options, context) => {
    for (const { path, message } of faultsOf(options)) context.addIssue({ code: 'custom', path: [...path], message })
  },
  { when: ({ issues }) => issues.length === 0 },
)

export type ParsedWorkflow = z.output<typeof optionsSchema>

export const workflowSchema: z.ZodType<ParsedWorkflow> = z.preprocess((given) => {
  if (!isMap(given) || !isMap(given.actions) || !Array.isArray(given.order ?? [])) return given
  return { ...given, order: [...new Set([...((given.order ?? []) as []), ...keysInOrder(given.actions)].map(String))] }
}, optionsSchema)

export function workflowWarnings({ actions, order }: ParsedWorkflow): Problem[] {
  return under(['actions'], chainWarnings(actions, order))
}

/** Returns the built-in filter or action that a step names, or undefined if the name is not built in. */
export function kindOf({ filter, action = '' }: WorkflowStep): StepKind | undefined {
  const kinds = filter === undefined ? ACTIONS : FILTERS
  return Object.hasOwn(kinds, filter ?? action) ? kinds[filter ?? action] : undefined
}

function faultsOf({ actions, order, modules: own }: Pick<WorkflowOptions, 'actions'> & Named): Problem[] {
  const stepFaults = order.flatMap((chain) =>
    reachableSteps(actions[chain] ?? []).flatMap((step, index) =>
      under([chain, index], faultsOfStep(step, Object.keys(own))),
    ),
  )
  return [
    ...order.flatMap((chain, index) =>
      Object.hasOwn(actions, chain) ? [] : { path: ['order', index], message: `there is no chain "${chain}"` },
    ),
    ...under(['actions'], [...stepFaults, ...rootsOf(actions, order).faults]),
  ]
}

interface Named {
  readonly order: readonly string[]
  readonly modules: object
}

function faultsOfStep(step: WorkflowStep, own: readonly string[]): readonly Problem[] {
  if ((step.filter === undefined) === (step.action === undefined))
    return [{ path: [], message: 'must name either a filter or an action' }]
  const key = step.filter === undefined ? 'action' : 'filter'
  const called = step[key] as string
  if (own.includes(called)) return []
  const kind = kindOf(step)
  if (!kind) {
    const known = [...Object.keys(key === 'filter' ? FILTERS : ACTIONS), ...own]
    return [{ path: [key], message: `there is no ${key} "${called}"; ${suggestion(called, known)}` }]
  }
  try {
    parseOptions(kind.args, step.args ?? {}, ['args'])
    return []
  } catch (error) {
    if (error instanceof ConfigError) return error.problems
    throw error
  }
}
