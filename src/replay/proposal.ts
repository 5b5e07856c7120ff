import { containerNamesOf } from '../lib/kubernetes.js'
import { jsonLine } from '../lib/printable.js'
import { formatNumber, pluralize } from '../lib/text.js'
import { formatDuration } from '../lib/units.js'
import type { Peak } from './peaks.js'

const STEPS = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]
const MIN_THRESHOLD = 20
/** If more sources than this would need a rule, the common threshold is raised. */
const MAX_SOURCES_WITH_RULES = 1000
const UNBAN_ITERATIONS = 4
export const LONG_INTERVALS = 12
/** A source is bursty if its peak in the long interval is less than this multiple of its peak in the short interval. */
const BURSTY_BELOW = 3
/** A safety factor, because bursts that were separate in the log may coincide in future. */
const BURST_OVERLAP_FACTOR = 2

/** Adds 50% and three standard deviations to the peak, then rounds up to a round number. */
function thresholdOver(peak: number): number {
  const least = Math.max(MIN_THRESHOLD, 1.5 * peak + 3 * Math.sqrt(peak))
  const unit = 10 ** Math.floor(Math.log10(least))
  return Math.round(unit * (STEPS.find((step) => step * unit >= least) ?? 10))
}

/** A restarted pod logs to a new file, so a container is matched by its namespace and name instead. */
function conditionFor(busy: readonly Peak[]): string[] {
  const equal = (data: string, values: readonly unknown[]): string =>
    `{ op: equal, data: ${data}, values: [${values.map((value) => jsonLine(value).trimEnd()).join(', ')}] }`
  const [names, containers] = [[] as string[], new Set<string>()]
  for (const { source } of busy) {
    const pod = containerNamesOf(source)
    if (pod)
      containers.add(
        `{ op: and, operands: [${equal('meta.namespace', [pod.namespace])}, ${equal('meta.container', [pod.container])}] }`,
      )
    else names.push(source)
  }
  const tests = [...(names.length > 0 ? [equal('source_name', names)] : []), ...containers]
  if (tests.length === 1) return [`          if: ${tests[0]}`]
  return [
    '          if:',
    '            op: or',
    '            operands:',
    ...tests.map((test) => `              - ${test}`),
  ]
}

/** Returns the rules for sources whose thresholds are above `common`, busiest first. */
function rulesFor(peaks: readonly Peak[], common: number, intervalSeconds: number): string[] {
  const rules = new Map<number, Peak[]>()
  for (const each of peaks.toReversed()) {
    const threshold = thresholdOver(each.peak)
    if (threshold > common) rules.set(threshold, [...(rules.get(threshold) ?? []), each])
  }
  const lines = [...rules].flatMap(([threshold, busy]) => [
    `        # Sent up to ${formatNumber(busy[0]?.peak ?? 0)} in ${formatDuration(2 * intervalSeconds)}.`,
    `        - name: up-to-${threshold}`,
    ...conditionFor(busy),
    `          threshold: ${threshold}`,
  ])
  return lines.length > 0 ? ['      rules:', ...lines] : []
}

/**
 * Returns a proposed config in YAML. `longPeaks` are measured over intervals `LONG_INTERVALS` times as long. Both lists
 * must be sorted with the lowest peak first.
 */
export function proposalFor(peaks: readonly Peak[], longPeaks: readonly Peak[], intervalSeconds: number): string {
  const typical = peaks[(peaks.length - 1) >> 2]?.peak ?? 0
  const highest = Math.max(2 * typical, peaks.at(-1 - MAX_SOURCES_WITH_RULES)?.peak ?? 0)
  const usual = peaks.findLast(({ peak }) => peak <= highest)?.peak ?? 0
  const common = thresholdOver(usual)
  const busy = new Map(
    peaks.filter(({ peak, flood }) => !flood && thresholdOver(peak) > common).map(({ source, peak }) => [source, peak]),
  )
  const bursty = longPeaks.filter(({ source, peak }) => peak < BURSTY_BELOW * (busy.get(source) ?? 0))
  const long = LONG_INTERVALS * intervalSeconds
  const lines = [
    `# Proposed from the past traffic of ${pluralize(peaks.length, 'source')}. To try it without dropping anything, add "shadow: true".`,
    'checks:',
    '  - antispam:',
    `      maintenance_interval: ${formatDuration(intervalSeconds)}`,
    `      # For each source without a rule. The busiest of them sent ${formatNumber(usual)} in ${formatDuration(2 * intervalSeconds)}.`,
    `      threshold: ${common}`,
    `      # A ban ends at most ${UNBAN_ITERATIONS} quiet intervals after a flood.`,
    `      unban_iterations: ${UNBAN_ITERATIONS}`,
    ...rulesFor(peaks, common, intervalSeconds),
  ]
  if (bursty.length > 0) {
    lines.push(
      '  # These send in bursts. Their thresholds above are high, so this keeps them from sending at that rate for long.',
      '  - antispam:',
      `      maintenance_interval: ${formatDuration(long)}`,
      '      unban_iterations: 1',
      ...rulesFor(
        bursty.map((each) => ({ ...each, peak: BURST_OVERLAP_FACTOR * each.peak })),
        0,
        long,
      ).filter((line) => !line.trimStart().startsWith('#')),
    )
  }
  return `${lines.join('\n')}\n`
}
