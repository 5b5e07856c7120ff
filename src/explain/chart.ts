/** Of the `viewBox`. The chart is stretched to its place. */
const CHART_HEIGHT = 100

interface Bars {
  readonly viewBox: string
  /** The value at the top: a round number. */
  readonly top: number
  /** Paths for SVG. What was dropped stands on what passed. */
  readonly passed: string
  readonly dropped: string
}

/** The chart of the page and of the report. */
export function barsOf(passed: readonly number[], dropped: readonly number[]): Bars {
  const peak = Math.max(1, ...passed.map((count, index) => count + (dropped[index] ?? 0)))
  const unit = 10 ** Math.floor(Math.log10(peak))
  const top = unit * ([1, 1.5, 2, 3, 5, 8].find((step) => step * unit >= peak) ?? 10)
  // Never too thin to see.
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
