import { describeOpenBan, describeOpenTrimming, type NoticeCatalog } from '../explain/notices.js'
import { describeCause, roughDuration } from '../explain/wording.js'
import type { Zone } from '../formats/time/zone.js'
import { printable } from '../lib/printable.js'
import { formatNumber, pluralize } from '../lib/text.js'
import type { SourceSummary, Summary } from '../replay/summary.js'
import type { Timeline } from '../replay/timeline.js'
import { columns } from '../terminal/table.js'

const WORST_SOURCES = 3
const NOTICES_FOR_EACH = 6
const FILES_NAMED = 5

const LEVELS = '▁▂▃▄▅▆▇█'

export interface ReportOptions {
  readonly limits: readonly string[]
  readonly catalog: NoticeCatalog
  readonly zone: Zone
  /** The maximum number of rows in a table. */
  readonly top: number
  timelineOf(source: string): Timeline | undefined
}

/** The first row is the heading. The first `numbers` columns are right-aligned. */
export interface Table {
  readonly rows: readonly (readonly string[])[]
  readonly numbers: number
  readonly notes: readonly string[]
}

type Facts = readonly (readonly [label: string, lines: readonly string[]])[]

const NO_TABLE: Table = { rows: [], numbers: 0, notes: [] }

export function worstOf({ notices, sources }: Summary, count: number): SourceSummary[] {
  const sourcesWithNotices = new Set(notices.map(({ source }) => source))
  return sources
    .filter(({ source, events, dropped }) => dropped > 0 || (events > 0 && sourcesWithNotices.has(source)))
    .slice(0, count)
}

/** Formats the summary of a replay for a terminal. */
export function report(summary: Summary, options: ReportOptions): string {
  const sections = [
    linesOf(headingOf(summary, options)),
    ...[table, offenders, differences]
      .map((make) => make(summary, options))
      .map(({ rows, numbers, notes }) => [...columns(rows, numbers), ...notes]),
    ...worstOf(summary, WORST_SOURCES).map((source) => sourceDetails(source, summary, options)),
  ]
  const paragraphs = sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => printable(line).trimEnd()).join('\n'))
  return `${paragraphs.join('\n\n')}\n`
}

export function headingOf(
  { files, from, to, events, passed, dropped, bans, notices }: Summary,
  { limits, zone, catalog }: ReportOptions,
): Facts {
  const alarms = notices.filter(({ type }) => type === 'alarm-raised').length
  const logs = files.slice(0, FILES_NAMED).map(({ file, formats }) => `${file} (${formats.join(', ') || 'empty'})`)
  if (files.length > FILES_NAMED) logs.push(`and ${pluralize(files.length - FILES_NAMED, 'more file')}`)
  const effects = [...catalog.types].flatMap(([type, { actionNoun }]) => {
    if (actionNoun === undefined) return []
    const count = notices.filter((notice) => notice.type === type).length
    return count > 0 ? pluralize(count, actionNoun) : []
  })
  const outcome = `${formatNumber(passed)} passed, ${formatNumber(dropped)} dropped (${percent(dropped, events)}), ${pluralize(bans, 'ban')}`
  return [
    ['Log', logs],
    [
      'Time',
      from === undefined || to === undefined ? [] : [`${zone.format(from)} to ${zone.format(to)} (${zone.name})`],
    ],
    ['Checks', limits],
    ['Result', [`${pluralize(events, 'event')}: ${outcome}${alarms > 0 ? `, ${pluralize(alarms, 'alarm')}` : ''}`]],
    ['Not done', effects.length > 0 ? [effects.join(', ')] : []],
  ]
}

export function differences({ against, dropped }: Summary, { top }: ReportOptions): Table {
  if (!against) return NO_TABLE
  const { sources } = against
  const rows = sources
    .slice(0, top)
    .map(({ source, only_this, only_other, more_bans }) => [
      formatNumber(only_this),
      formatNumber(only_other),
      `${more_bans > 0 ? '+' : ''}${formatNumber(more_bans)}`,
      source,
    ])
  const totals = `this config drops ${formatNumber(dropped)} and the other ${formatNumber(against.dropped)}; they differ on ${pluralize(sources.length, 'source')}`
  const head = ['ONLY THIS DROPS', 'ONLY THE OTHER', 'BANS', 'SOURCE']
  return {
    rows: rows.length > 0 ? [head, ...rows] : [],
    numbers: 3,
    notes: [`${totals}${sources.length > top ? '; --top N lists more' : ''}`],
  }
}

export function table({ sources: all, unlisted }: Summary, { top }: ReportOptions): Table {
  const sources = all.filter(({ events }) => events > 0)
  if (sources.length === 0) return NO_TABLE
  const rows = sources
    .slice(0, top)
    .map(({ source, events, dropped, bans }) => [
      formatNumber(events),
      formatNumber(dropped),
      percent(dropped, events),
      formatNumber(bans),
      source,
    ])
  const lines: string[] = []
  const rest = sources.slice(top)
  const lost = rest.reduce((sum, { dropped }) => sum + dropped, 0)
  if (rest.length > 0)
    lines.push(
      `and ${pluralize(rest.length, 'more source')}, which lost ${pluralize(lost, 'event')}; --top N lists more`,
    )
  if (unlisted.events > 0)
    lines.push(`and ${pluralize(unlisted.events, 'event')} from sources too many and too quiet to list`)
  // The name comes last, so that its length or its writing system cannot misalign the numbers.
  return { rows: [['EVENTS', 'DROPPED', 'SHARE', 'BANS', 'SOURCE'], ...rows], numbers: 4, notes: lines }
}

/** Lists the bans of addresses that appear in the log's messages but did not send any of its lines. */
export function offenders({ sources, notices }: Summary, { zone, top }: ReportOptions): Table {
  const senders = new Set(sources.filter(({ events }) => events > 0).map(({ source }) => source))
  const bans = notices.filter(({ type, source, renewed }) => type === 'banned' && !renewed && !senders.has(source))
  if (bans.length === 0) return NO_TABLE
  const rows = bans
    .slice(0, top)
    .map((ban) => [
      zone.format(ban.time),
      ban.until === undefined ? 'ever' : roughDuration(ban.until - ban.time),
      ban.source,
      describeCause(ban),
    ])
  const more = bans.length > top ? [`and ${pluralize(bans.length - top, 'more ban')}; --top N lists more`] : []
  return { rows: [['BANNED AT', 'FOR', 'ADDRESS', 'REASON'], ...rows], numbers: 0, notes: more }
}

export function factsOf(
  { source, samples = [] }: SourceSummary,
  summary: Summary,
  { zone, catalog }: ReportOptions,
): Facts {
  const notices = summary.notices.filter((notice) => notice.source === source)
  const history = notices
    .slice(0, NOTICES_FOR_EACH)
    .map((notice) => `${zone.format(notice.time)}  ${catalog.describe(notice)}`)
  if (notices.length > NOTICES_FOR_EACH)
    history.push(`and ${pluralize(notices.length - NOTICES_FOR_EACH, 'more notice')}; --json lists them`)
  history.push(...summary.open_bans.filter((ban) => ban.source === source).map(describeOpenBan))
  history.push(...summary.open_trimmings.filter((open) => open.source === source).map(describeOpenTrimming))
  const causes = new Set(samples.map(describeCause))
  for (const notice of notices) causes.delete(describeCause(notice))
  const places = samples.map(
    ({ file, line, text }) => `${summary.files.length > 1 ? `${file}:` : 'line '}${line}: ${text}`,
  )
  return [
    ['history', history],
    ['because', [...causes]],
    ['samples', places],
  ]
}

function sourceDetails(source: SourceSummary, summary: Summary, options: ReportOptions): string[] {
  const timeline = options.timelineOf(source.source)
  const lines = [
    ...(timeline ? chart(timeline, summary, options.zone) : []),
    ...linesOf(factsOf(source, summary, options)),
  ]
  return [source.source, ...lines.map((line) => `  ${line}`)]
}

function linesOf(facts: Facts): string[] {
  return facts.flatMap(([label, lines]) => labelled(label, lines))
}

function chart(timeline: Timeline, { from = 0, to = 0 }: Summary, zone: Zone): string[] {
  const span = to - from
  timeline.widenTo(span)
  const { width } = timeline
  const used = Math.floor(span / width) + 1
  const peak = Math.max(...timeline.events)
  const bars = (counts: readonly number[]): string =>
    counts
      .slice(0, used)
      .map((count) => (count === 0 ? '·' : LEVELS.charAt(Math.ceil((count / peak) * LEVELS.length) - 1)))
      .join('')
  return [
    ...labelled('sent', [bars(timeline.events)]),
    ...labelled('dropped', [
      bars(timeline.dropped),
      `from ${zone.format(from)}; a column is ${roughDuration(width)}, and █ is ${pluralize(peak, 'event')}`,
    ]),
  ]
}

function labelled(label: string, lines: readonly string[]): string[] {
  return lines.map((line, index) => `${(index === 0 ? label : '').padEnd(9)}${line}`)
}

/** Formats a percentage. It is never rounded down to 0% or up to 100%. */
export function percent(part: number, whole: number): string {
  if (part === 0 || part === whole) return part === 0 ? '0%' : '100%'
  const share = (100 * part) / whole
  return share < 0.1 ? '<0.1%' : `${Math.min(share, 99.9).toFixed(1)}%`
}
