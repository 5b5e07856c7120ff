import { Counter, Gauge, Registry } from 'prom-client'
import type { Meta } from '../core/event.js'
import type { Labels, Metric, Sample } from '../lib/metric.js'
import { isCounter } from '../lib/metric.js'
import { printable } from '../lib/printable.js'
import { truncate } from '../lib/text.js'
import { uniqueNames } from '../lib/unique-names.js'

const MAX_LABEL_LENGTH = 200

/** Collects the samples of one request to /metrics. */
export class Scrape {
  readonly #registry = new Registry()

  /** Adds to a series. A value that is missing, or that Prometheus would refuse, is left out. */
  add(name: string, help: string, labels: Labels, value: unknown): void {
    const counter = isCounter({ name })
    if (typeof value !== 'number' || !Number.isFinite(value) || (counter && value < 0)) return
    const fullName = name.startsWith('process_') ? name : `breakwater_${name}`
    const options = { name: fullName, help, labelNames: Object.keys(labels), registers: [this.#registry] }
    const metric = this.#registry.getSingleMetric(fullName) ?? (counter ? new Counter(options) : new Gauge(options))
    ;(metric as Counter).inc(labels, value)
  }

  /** Adds samples whose own labels may hold text that a sender or a user chose. */
  addSamples({ name, help }: Pick<Metric, 'name' | 'help'>, labels: Labels, samples: Iterable<Sample>): void {
    for (const [own, value] of samples) {
      const safe = Object.entries(own).map(([key, text]) => [key, labelValue(text)])
      this.add(name, help, { ...labels, ...Object.fromEntries(safe) }, value)
    }
  }

  /** Adds the metrics that a component's kind declares, from the component's statistics. */
  addDeclared(metrics: readonly Metric[] | undefined, labels: Labels, stats: object): void {
    for (const metric of metrics ?? []) {
      const value = (stats as Meta)[metric.stat]
      this.addSamples(metric, labels, metric.samples?.(value) ?? [[{}, value]])
    }
  }

  text(): Promise<string> {
    return this.#registry.metrics()
  }
}

export function labelValue(text: string): string {
  return truncate(printable(text), MAX_LABEL_LENGTH)
}

/** Pairs each component with a unique label. Long names can become equal when they are truncated. */
export function withLabels<Report extends { readonly status: { readonly name: string } }>(
  reports: readonly Report[],
): (readonly [label: string, report: Report])[] {
  const labels = uniqueNames(reports.map(({ status }) => labelValue(status.name)))
  return reports.map((report, index) => [labels[index] as string, report])
}
