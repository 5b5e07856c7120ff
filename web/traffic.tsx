import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Series } from '../src/daemon/history.js'
import type { Overview } from '../src/daemon/overview.js'
import { barsOf } from '../src/explain/chart.js'
import { roughDuration } from '../src/explain/wording.js'
import { formatNumber } from '../src/lib/text.js'

const spanOf = ({ seconds, passed }: Series): string => roughDuration(seconds * passed.length)
const sum = (counts: readonly number[]): number => counts.reduce((a, b) => a + b, 0)

export function Traffic({ overview: { history, status } }: { overview: Overview }): VNode {
  const [range, setRange] = useState(0)
  return (
    <>
      <div class="row">
        <h2>Traffic</h2>
        <select aria-label="Time shown" onChange={({ currentTarget }) => setRange(currentTarget.selectedIndex)}>
          {Object.values(history)[0]?.map((series) => (
            <option key={series.seconds}>Last {spanOf(series)}</option>
          ))}
        </select>
      </div>
      <div class="charts">
        {status.pipelines.map(({ name, shadow }) => (
          <Chart key={name} name={name} shadow={shadow} series={history[name]?.[range] as Series} />
        ))}
      </div>
    </>
  )
}

function Chart({ name, shadow, series }: { name: string; shadow: boolean; series: Series }): VNode {
  const bars = barsOf(series.passed, series.dropped)
  return (
    <section class="card" aria-label={`Pipeline ${name}`}>
      <h3>
        {name} {shadow && <span class="quiet">in shadow</span>}
      </h3>
      <figure class="chart">
        <div class="axis">
          {formatNumber(bars.top)} in {roughDuration(series.seconds)}
        </div>
        <svg viewBox={bars.viewBox} preserveAspectRatio="none" role="img" aria-label="Passed and dropped over time">
          <path class="passed" d={bars.passed} />
          <path class="dropped" d={bars.dropped} />
        </svg>
        <div class="axis">
          <span>{spanOf(series)} ago</span>
          <span>now</span>
        </div>
      </figure>
      <p class="totals">
        {(['passed', 'dropped'] as const).map((kind) => (
          <span key={kind}>
            <i class={`key ${kind}`} />
            <b>{formatNumber(sum(series[kind]))}</b> {kind}
          </span>
        ))}
      </p>
    </section>
  )
}
