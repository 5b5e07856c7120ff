export type Labels = Readonly<Record<string, string>>

/** One sample of a metric. A value that is not a number is left out. */
export type Sample = readonly [labels: Labels, value: unknown]

/** Exposes one of a component's statistics to Prometheus. */
export interface Metric {
  /** The name without the prefix `breakwater_`. A name that ends in `_total` is a counter, and any other is a gauge. */
  readonly name: string
  readonly help: string
  /** The key of the statistic in the component's `stats()`. */
  readonly stat: string
  /** Splits the statistic into labelled samples. Without this, the statistic is one sample. */
  samples?(value: unknown): Iterable<Sample>
}

export function isCounter({ name }: Pick<Metric, 'name'>): boolean {
  return name.endsWith('_total')
}

/** For a statistic that is a map: one sample for each key, with the key under `label`. */
export function sampleEachKey(label: string, field?: string): NonNullable<Metric['samples']> {
  return (map) =>
    Object.entries(map ?? {}).map(([key, value]) => [{ [label]: key }, field === undefined ? value : value[field]])
}

/** For statistics that share a metric: one sample with a fixed label. */
export function sampleWith(labels: Labels): NonNullable<Metric['samples']> {
  return (value) => [[labels, value]]
}
