import type { CheckStats } from '../core/check.js'
import type { CheckMetric } from '../core/check-traits.js'
import { isMap } from '../core/event.js'
import type { Stage } from '../core/stage.js'
import { isCounter } from '../lib/metric.js'
import type { ComponentReport } from './report.js'

export interface CheckStatus extends CheckStats {
  readonly events: number
  /** Why the check is not working right now. */
  readonly problem?: string
  /** The time spent in the check, estimated from the events that were timed. */
  readonly seconds: number
}

/** The metrics of the standard statistics. Any check that has one of these statistics gets its metric. */
const STANDARD_METRICS: readonly CheckMetric[] = [
  { stat: 'events', name: 'check_events_total', help: 'Events that a check judged.' },
  { stat: 'dropped', name: 'check_dropped_total', help: 'Events that a check dropped.' },
  { stat: 'shadowed', name: 'check_shadowed_total', help: 'Events that a check in shadow would have dropped.' },
  { stat: 'failed', name: 'check_failures_total', help: 'Times that a method of a check failed.' },
  { stat: 'seconds', name: 'check_seconds_total', help: 'Time spent in a check, estimated from one event in 64.' },
  { stat: 'sources', name: 'check_sources', help: 'Sources that a check tracks.' },
  { stat: 'evicted', name: 'check_evicted_total', help: 'Sources forgotten to make room.' },
  { stat: 'untracked', name: 'check_untracked_total', help: 'Events passed uncounted because bans filled the table.' },
  { stat: 'read', name: 'check_lines_read_total', help: 'Log lines that a check read.' },
  { stat: 'matched', name: 'check_lines_matched_total', help: 'Log lines that a check recognised.' },
  { stat: 'oversized', name: 'check_lines_oversized_total', help: 'Log lines that were too long to judge.' },
  {
    stat: 'last_match',
    name: 'check_last_match_timestamp_seconds',
    help: 'When a check last recognised a line, in Unix seconds.',
  },
]

/** Keeps the totals of one check in a pipeline, so that its counters do not reset when a reload replaces the check. */
export class CheckMeter {
  #carried: Readonly<Record<string, unknown>> = {}

  /** Takes over the totals of a stage that is being replaced. */
  carry(stage: Stage): void {
    const stats = stage.stats()
    this.#carried = { ...this.#totals(stage, stats), last_match: stats.last_match ?? this.#carried.last_match }
  }

  /** The stage must be timed, because only then do its statistics include `events` and `seconds`. */
  report(id: string, stage: Stage): ComponentReport<CheckStatus, CheckMetric> {
    const stats = stage.stats() as CheckStatus
    const status = { last_match: this.#carried.last_match, ...stats, ...this.#totals(stage, stats), name: id }
    return { status, metrics: metricsOfStage(stage) }
  }

  #totals(stage: Stage, stats: CheckStats): Record<string, unknown> {
    const counters = metricsOfStage(stage).filter((metric) => isCounter(metric) && metric.stat in stats)
    return Object.fromEntries(counters.map(({ stat }) => [stat, sum(stats[stat], this.#carried[stat])]))
  }
}

function metricsOfStage({ traits }: Stage): CheckMetric[] {
  return [...STANDARD_METRICS, ...(traits?.metrics ?? [])]
}

function sum(a: unknown, b: unknown): unknown {
  if (!isMap(a) || !isMap(b)) return typeof a === 'number' && typeof b === 'number' ? a + b : (a ?? b)
  return Object.fromEntries(Object.keys({ ...a, ...b }).map((key) => [key, sum(a[key], b[key])]))
}
