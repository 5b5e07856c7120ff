import type { Metric } from '../lib/metric.js'

/** A running component's status, with the metrics that its kind declares for the statistics in it. */
export interface ComponentReport<Status, SomeMetric extends Metric = Metric> {
  readonly status: Status
  readonly metrics?: readonly SomeMetric[] | undefined
}

export function statusesOf<Status>(reports: readonly ComponentReport<Status>[]): Status[] {
  return reports.map(({ status }) => status)
}
