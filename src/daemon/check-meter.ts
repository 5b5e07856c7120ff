import type { CheckStats } from '../core/check.js'
import { isMap } from '../core/event.js'

export interface CheckStatus extends CheckStats {
  readonly events: number
  /** What keeps it from working just now. */
  readonly problem?: string
  /** Estimated from the events that were timed. */
  readonly seconds: number
}

const TOTALS = [
  'events',
  'seconds',
  'dropped',
  'shadowed',
  'failed',
  'evicted',
  'untracked',
  'exceptions',
  'read',
  'matched',
  'oversized',
  'step_failures',
  'hits',
  'unanswered',
  'incomplete',
  'refused',
  'filters',
]

/** Counts and times one place in a pipeline. Its totals go on when a reload replaces the check. */
export class CheckMeter {
  #carried: Readonly<Record<string, unknown>> = {}

  /** Takes over the totals of a check that is being replaced. */
  carry(stats: CheckStats): void {
    this.#carried = { ...this.#totals(stats), last_match: stats.last_match ?? this.#carried.last_match }
  }

  status(id: string, stats: CheckStats): CheckStatus {
    return {
      last_match: this.#carried.last_match,
      ...stats,
      ...this.#totals(stats),
      name: id,
    } as CheckStats as CheckStatus
  }

  #totals(stats: CheckStats): Record<string, unknown> {
    return Object.fromEntries(
      TOTALS.filter((name) => name in stats).map((name) => [name, sum(stats[name], this.#carried[name])]),
    )
  }
}

function sum(a: unknown, b: unknown): unknown {
  if (!isMap(a) || !isMap(b)) return typeof a === 'number' && typeof b === 'number' ? a + b : (a ?? b)
  return Object.fromEntries(Object.keys({ ...a, ...b }).map((key) => [key, sum(a[key], b[key])]))
}
