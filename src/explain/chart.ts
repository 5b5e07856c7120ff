/** The height of the `viewBox`. The chart is stretched to fit its container. */
const CHART_HEIGHT = 100

interface Bars {
  readonly viewBox: string
  /** The value at the top of the chart, rounded up to a round number. */
  readonly top: number
  /** SVG paths. The bars for dropped events are stacked on the bars for passed events. */
  readonly passed: string
  readonly dropped: string
}

/** Computes the bar chart that the dashboard and the report show. */
export function barsOf(passed: readonly number[], dropped: readonly number[]): Bars {
  const peak = Math.max(1, ...passed.map((count, index) => count + (dropped[index] ?? 0)))
  const unit = 10 ** Math.floor(Math.log10(peak))
  const top = unit * ([1, 1.5, 2, 3, 5, 8].find((step) => step * unit >= peak) ?? 10)
  // A bar that is not zero is always tall enough to see.
  const height = (count = 0): number =>
    count > 0 ? Math.max(1, Math.round((count / top) * CHART_HEIGHT * 10) / 10) : 0
  const path = (counts: readonly number[], under: readonly number[]): string =>
    counts
      .map((count, index) =>
        count > 0 ? `M${index + 0.08} ${CHART_HEIGHT - height(under[index])}h.84v-${height(count)}h-.84z` : '',
      )
      .join('')
  return {
    viewBox: `0 0 ${passed.length} ${CHART_HEIGHT}`,
    top,
    passed: path(passed, []),
    dropped: path(dropped, passed),
  }
}
