import type { Alarm, Ban, Load } from '../core/check.js'
import type { CheckOrigin } from '../core/guard.js'
import type { Spammer } from '../core/reputation.js'
import type { DropVerdict } from '../core/verdict.js'
import { formatNumber, pluralize } from '../lib/text.js'
import { formatDuration } from '../lib/units.js'
import type { LogTemplate } from './log-templates.js'
import { isTrimming, shareWord } from './shares.js'
import { describeCause, describeSpammerState, roughDuration } from './wording.js'

/** An item with the check and the pipeline that it belongs to. An item without a pipeline applies to all pipelines. */
export type WithPipeline<Item> = Item & CheckOrigin & { readonly pipeline?: string }

/** The events from one source that one pipeline has recently dropped. */
export interface Drops {
  readonly first: number
  readonly last: number
  readonly count: number
  readonly causes: readonly (Pick<DropVerdict, 'check' | 'rule' | 'reason'> & { readonly count: number })[]
  /** The log templates of the dropped lines. Absent if samples are turned off. */
  readonly shapes?: readonly LogTemplate[] | undefined
  /** Whether the counts in `shapes` are estimated from a sample, as happens in a fast flood. */
  readonly estimated: boolean
  /** The part of `count` that the kernel dropped unread, and whether that part is estimated from a sample. */
  readonly kernel?: { readonly count: number; readonly estimated: boolean } | undefined
  readonly shadow?: true | undefined
}

/** Everything that a node knows about a source. Times are Unix seconds. */
export interface Why {
  readonly source: string
  readonly time: number
  readonly allowed: boolean
  /** The other containers that the given name could mean. */
  readonly also_matches?: readonly string[]
  readonly bans: readonly WithPipeline<Ban>[]
  readonly alarms: readonly WithPipeline<Alarm>[]
  readonly loads: readonly WithPipeline<Load>[]
  readonly spammers: readonly WithPipeline<Spammer>[]
  readonly drops: readonly (Drops & { readonly pipeline: string })[]
}

interface Section {
  readonly title: string
  readonly facts: readonly (readonly [label: string, text: string])[]
  readonly shapes?: readonly (readonly [count: string, shape: string])[] | undefined
}

/** Turns a `Why` into text for the `why` command and the dashboard. */
export function explain(why: Why): { readonly headline: string; readonly sections: Section[] } {
  const { time, bans, alarms, loads, spammers, drops } = why
  const formatTime = (at: number): string => {
    const distance = roughDuration(Math.max(1, Math.abs(at - time)))
    return `${new Date(at * 1000).toISOString().slice(0, 19).replace('T', ' ')} UTC, ${at > time ? `in ${distance}` : `${distance} ago`}`
  }
  const where = ({ pipeline, shadow }: { pipeline?: string; shadow?: true | undefined }): string =>
    `${pipeline === undefined ? 'every pipeline' : `the pipeline ${pipeline}`}${shadow ? ', in shadow' : ''}`
  const endOf = (ban: WithPipeline<Ban>): string => {
    const endIfQuiet = loads.find(
      ({ pipeline, check, rule }) => pipeline === ban.pipeline && check === ban.check && rule === ban.rule,
    )?.ends
    if (ban.until !== undefined) return formatTime(ban.until)
    return endIfQuiet === undefined ? 'when it is unbanned' : `${formatTime(endIfQuiet)}, if it stays quiet`
  }
  const sections: Section[] = [
    ...bans.map(
      (ban): Section => ({
        title: `Banned in ${where(ban)}${ban.source === why.source ? '' : `, as part of ${ban.source}`}`,
        facts: [
          ['by', describeCause(ban)],
          ['began', formatTime(ban.since)],
          ['ends', endOf(ban)],
          ['dropped', pluralize(ban.dropped, 'event')],
        ],
      }),
    ),
    ...alarms.map(
      (alarm): Section => ({
        title: `${isTrimming(alarm) ? 'Trimmed' : 'Alarm'} in ${where(alarm)}`,
        facts: [
          ['by', describeCause(alarm)],
          ['began', formatTime(alarm.since)],
        ],
      }),
    ),
    ...(loads.length > 0
      ? [
          {
            title: 'Counts',
            facts: loads.map(
              (load) => [load.pipeline ?? '', `${describeCause({ ...load, reason: describeLoad(load) })}`] as const,
            ),
          },
        ]
      : []),
    ...spammers.map(
      (spammer): Section => ({
        title: `Known spammer in ${where(spammer)}`,
        facts: [
          ['hits', `${formatNumber(spammer.count)}, adding up to ${spammer.probability}`],
          ['last', formatTime(spammer.last_hit)],
          ['now', describeSpammerState(spammer)],
        ],
      }),
    ),
    ...drops.map(
      (each): Section => ({
        title: `${each.shadow ? 'Would have dropped' : 'Dropped'} ${pluralize(each.count, 'event')} in ${where(each)}`,
        facts: [
          ...each.causes.map(
            (cause) =>
              [
                'by',
                `${describeCause(cause)}${each.causes.length > 1 ? ` (${formatNumber(cause.count)})` : ''}`,
              ] as const,
          ),
          ...(each.kernel ? [['kernel', describeKernelDrops(each.kernel)] as const] : []),
          ['first', formatTime(each.first)],
          ['last', formatTime(each.last)],
          ...(each.shapes ? [] : [['lines', 'not kept, as samples are off'] as const]),
        ],
        shapes: each.shapes?.map(({ shape, count }) => [
          `${each.estimated ? '~' : ''}${formatNumber(count)} ×`,
          shape || '(other lines)',
        ]),
      }),
    ),
    ...(why.also_matches
      ? [{ title: 'The name also matches', facts: why.also_matches.map((each) => ['source', each] as const) }]
      : []),
  ]
  return { headline: headlineOf(why), sections }
}

function describeKernelDrops({ count, estimated }: NonNullable<Drops['kernel']>): string {
  return `dropped ${estimated ? 'an estimated ' : ''}${formatNumber(count)} of them before they were read`
}

function describeLoad(load: Load): string {
  const { count, limit, unit, per } = load
  return `${formatNumber(count)} against a ${shareWord(load) ?? 'threshold'} of ${formatNumber(limit)} ${unit} per ${formatDuration(per)}`
}

function headlineOf({ allowed, bans, drops, loads, spammers, alarms }: Why): string {
  if (allowed) return 'is on the allow list, so it is never dropped'
  if (bans.some(({ shadow }) => !shadow)) return 'is banned'
  if (alarms.some((alarm) => isTrimming(alarm) && !alarm.shadow)) return 'is being trimmed to its fair share'
  if (drops.some(({ shadow }) => !shadow)) return 'is not banned now, but has had events dropped'
  return [bans, drops, loads, spammers, alarms].some(({ length }) => length > 0)
    ? 'is not being dropped'
    : 'has had nothing counted or dropped lately'
}
