import type { Problem } from '../../lib/problem.js'
import { suggestion } from '../../lib/spelling.js'
import type { WorkflowStep } from './types.js'

type Chains = Readonly<Record<string, readonly WorkflowStep[]>>

const MAX_JUMPS = 500

/** Returns the steps up to the first one with `then`. As in Pyruse, later steps are not even loaded. */
export function reachableSteps<Step extends Pick<WorkflowStep, 'then'>>(steps: readonly Step[]): readonly Step[] {
  const last = steps.findIndex((step) => typeof step?.then === 'string')
  return last < 0 ? steps : steps.slice(0, last + 1)
}

function* jumpsOf(chains: Chains, name: string): Generator<Problem & { readonly to: string }> {
  for (const [index, step] of reachableSteps(chains[name] ?? []).entries()) {
    for (const key of step.filter === undefined ? (['then'] as const) : (['then', 'else'] as const)) {
      const to = step[key]
      if (to !== undefined) yield { path: [name, index, key], to, message: '' }
    }
  }
}

/** Finds the root chains, which an entry tries in order. A chain is a root if no earlier root can reach it. */
export function rootsOf(chains: Chains, order: readonly string[]): { roots: string[]; faults: Problem[] } {
  const reached = new Set<string>()
  const faults: Problem[] = []

  function visit(name: string, trail: readonly string[]): void {
    reached.add(name)
    for (const { path, to } of jumpsOf(chains, name)) {
      if (!Object.hasOwn(chains, to))
        faults.push({ path, message: `there is no chain "${to}"; ${suggestion(to, order)}` })
      else if (trail.includes(to))
        faults.push({ path, message: `makes a loop: ${[...trail.slice(trail.indexOf(to)), to].join(' → ')}` })
      else if (trail.length > MAX_JUMPS) faults.push({ path, message: `is more than ${MAX_JUMPS} jumps deep` })
      else if (!reached.has(to)) visit(to, [...trail, to])
    }
  }

  const roots = order.filter((name) => {
    if (reached.has(name)) return false
    visit(name, [name])
    return true
  })
  return { roots, faults }
}

/** Returns warnings for the chains and steps that no entry can reach. */
export function chainWarnings(chains: Chains, order: readonly string[]): Problem[] {
  const falls = new Map<string, boolean>()
  const fallsThrough = (name: string): boolean => {
    const steps = reachableSteps(chains[name] ?? [])
    const known =
      falls.get(name) ??
      (steps.length === 0 ||
        steps.some(({ filter, then, else: otherwise }, index) => {
          const ends = filter !== undefined && (otherwise === undefined || (index === steps.length - 1 && !then))
          return ends || [then, filter && otherwise].some((to) => to && fallsThrough(to))
        }))
    falls.set(name, known)
    return known
  }
  const { roots } = rootsOf(chains, order)
  const last = roots.findIndex((name) => !fallsThrough(name))
  return [
    ...(last < 0 ? [] : roots.slice(last + 1)).map((name) => ({
      path: [name],
      message: `is never reached: nothing jumps to it, and nothing falls through "${roots[last]}"`,
    })),
    ...order.flatMap((name) => stepWarnings(name, chains[name] ?? [])),
  ]
}

function stepWarnings(name: string, steps: readonly WorkflowStep[]): Problem[] {
  const live = reachableSteps(steps)
  return [
    ...(steps.length === 0 ? [{ path: [name], message: 'is empty, and is skipped' }] : []),
    ...(live.length < steps.length
      ? [{ path: [name, live.length], message: 'is never reached: the step before has "then"' }]
      : []),
    ...live.flatMap((step, index) =>
      step.action !== undefined && step.else !== undefined
        ? { path: [name, index, 'else'], message: 'is ignored on an action' }
        : [],
    ),
  ]
}
