import type { Ban, CheckStats } from '../core/check.js'
import type { CheckOrigin, Guard } from '../core/guard.js'
import type { Notice } from '../core/notice.js'
import { isTrimming, type Trimming } from '../explain/shares.js'
import type { ComparisonResult } from './comparison.js'
import type { LogStream } from './log-stream.js'
import type { ReplayStats, Sample, SourceCounts } from './replay-stats.js'

export interface SourceSummary extends Readonly<SourceCounts> {
  readonly source: string
  readonly samples?: readonly Sample[]
}

/** The output of `replay --json`. Times are in Unix seconds. */
export interface Summary {
  /** The sum of `passed` and `dropped`. */
  readonly events: number
  readonly passed: number
  readonly dropped: number
  readonly bans: number
  /** The number of lines that were not valid events under `--format events`. */
  readonly refused: number
  readonly oversized: number
  readonly late: number
  readonly from: number | undefined
  readonly to: number | undefined
  readonly files: readonly { readonly file: string; readonly lines: number; readonly formats: readonly string[] }[]
  readonly sources: readonly SourceSummary[]
  /** The totals that were left out because there were too many sources or notices to list. */
  readonly unlisted: { readonly events: number; readonly dropped: number; readonly notices: number }
  readonly notices: readonly Notice[]
  readonly open_bans: readonly (Ban & CheckOrigin)[]
  readonly open_trimmings: readonly (Trimming & CheckOrigin)[]
  readonly checks: readonly CheckStats[]
  /** Set if `--against` was given. */
  readonly against?: ComparisonResult | undefined
}

export function summarise(
  replayStats: ReplayStats,
  guard: Guard,
  streams: readonly LogStream[],
  bad: Pick<Summary, 'refused' | 'oversized'>,
): Summary {
  const { events, passed, dropped, checks } = guard.stats()
  const sources = replayStats.ranking().map((counts): SourceSummary => {
    const samples = replayStats.details.get(counts.source)?.samples
    return samples?.length ? { ...counts, samples } : counts
  })
  return {
    events,
    passed,
    dropped,
    bans: replayStats.bans,
    ...bad,
    late: replayStats.late,
    from: replayStats.first,
    to: replayStats.first === undefined ? undefined : replayStats.last,
    files: streams.map(({ file, reader }) => ({
      file: file.name,
      lines: reader.line,
      formats: reader.formats,
    })),
    sources,
    unlisted: {
      events: sources.reduce((left, source) => left - source.events, events),
      dropped: sources.reduce((left, source) => left - source.dropped, dropped),
      notices: replayStats.noticesLeftOut,
    },
    notices: replayStats.notices,
    open_bans: guard.bans(),
    open_trimmings: guard.alarms().filter(isTrimming),
    checks,
  }
}
