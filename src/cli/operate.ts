import { describeStorage } from '../checks/fuzzy/storage-status.js'
import type { Spammer } from '../core/reputation.js'
import type { CheckStatus } from '../daemon/check-meter.js'
import type { InputStatus } from '../daemon/input-context.js'
import type { ListedBan } from '../daemon/listings.js'
import type { PipelineStatus } from '../daemon/pipeline.js'
import type { Status } from '../daemon/status.js'
import { describeDistance, describeLag } from '../explain/lag.js'
import { explain, type Why, type WithPipeline } from '../explain/why.js'
import { describeCause, describeSpammerState, roughDuration } from '../explain/wording.js'
import { describeUdp } from '../io/udp/status.js'
import { jsonLine, printable } from '../lib/printable.js'
import { formatNumber, pluralize } from '../lib/text.js'
import type { QueueStatus } from '../outputs/queue.js'
import { columns } from '../terminal/table.js'
import { write } from '../terminal/terminal.js'
import { callDaemon } from './client.js'
import type { ClientFlags } from './flags.js'

export interface BanFlags extends ClientFlags {
  readonly for?: string
  readonly reason?: string
}

const ago = (time: number): string => roughDuration(Math.max(1, Date.now() / 1000 - time))
const left = (time: number): string => roughDuration(Math.max(1, time - Date.now() / 1000))

function show<Answer>(
  answer: Answer,
  { json }: ClientFlags,
  lines: (answer: Answer) => readonly string[],
): Promise<void> {
  return write(json ? jsonLine(answer) : `${lines(answer).map(printable).join('\n')}\n`)
}

export async function status(flags: ClientFlags): Promise<void> {
  await show(await callDaemon<Status>(flags, 'GET', '/v1/status'), flags, (now) => [
    `Breakwater ${now.version} is ${now.status}, up for ${roughDuration(now.uptime)}, with ${pluralize(now.bans, 'ban')} and state in ${now.state}`,
    ...now.problems.map((problem) => `problem: ${problem}`),
    ...now.warnings.map((warning) => `warning: ${warning}`),
    ...now.alarms.map(
      (alarm) => `alarm: ${alarm.source} in ${alarm.pipeline} for ${ago(alarm.since)} (${describeCause(alarm)})`,
    ),
    ...now.firewall.sets.map(({ name, elements }) => `firewall: ${name}: ${pluralize(elements, 'element')}`),
    ...(now.fuzzy_storage ? [describeStorage(now.fuzzy_storage)] : []),
    ...now.notices.map((queue) => `notices to ${describeQueue(queue)}`),
    ...now.pipelines.flatMap(describePipeline),
  ])
}

const unless0 = (count: number | undefined, words: string): string => (count ? `, ${formatNumber(count)} ${words}` : '')

function describePipeline({
  name,
  shadow,
  received,
  passed,
  dropped,
  refused,
  inputs,
  checks,
  outputs,
}: PipelineStatus): string[] {
  const rows = [
    ...inputs.flatMap(inputRows),
    ...checks.map((check) => [
      'check',
      `${check.name}: ${describeReading(check)}${formatNumber(check.dropped)} dropped${unless0(check.shadowed, 'in shadow')}${unless0(check.failed, 'failures')}`,
    ]),
    ...outputs.map((output) => [output.takes === 'passed' ? 'output' : 'dropped', describeQueue(output)]),
  ]
  const counts = `${formatNumber(received)} received = ${formatNumber(passed)} passed + ${formatNumber(dropped)} dropped + ${formatNumber(refused)} refused`
  return ['', `${name}${shadow ? ' (in shadow)' : ''}: ${counts}`, ...columns(rows, 0).map((line) => `  ${line}`)]
}

function inputRows(input: InputStatus): string[][] {
  const { name, received, files_behind = [] } = input
  const lag = describeLag(input)
  return [
    ['input', `${name}: ${formatNumber(received)} received${describeUdp(input)}${lag ? `, ${lag}` : ''}`],
    ...files_behind.flatMap(({ path, bytes, seconds }) =>
      seconds < 1 ? [] : [['', `${path} is ${describeDistance(seconds, bytes)}`]],
    ),
  ]
}

function describeReading({ read, matched, last_match }: CheckStatus): string {
  if (typeof read !== 'number') return ''
  const last = typeof last_match === 'number' ? ` (the last ${ago(last_match)} ago)` : ''
  return `${formatNumber(read)} read, ${formatNumber(Number(matched))} matched${last}, `
}

function describeQueue({ name, sent, lost, queued }: QueueStatus): string {
  return `${name}: ${formatNumber(sent)} sent, ${formatNumber(queued)} queued, ${formatNumber(lost)} lost`
}

export async function bans(flags: ClientFlags): Promise<void> {
  await show(await callDaemon<{ bans: ListedBan[] }>(flags, 'GET', '/v1/bans'), flags, ({ bans: list }) => {
    const rows = list.map((each) => [
      formatNumber(each.dropped),
      ago(each.since),
      each.until === undefined ? '-' : left(each.until),
      `${each.pipeline ?? '(all)'}${each.shadow ? ' (in shadow)' : ''}`,
      printable(each.source),
      `${each.enforced === false ? 'NOT ENFORCED: ' : ''}${describeCause(each)}`,
    ])
    return rows.length === 0
      ? ['no bans']
      : columns([['DROPPED', 'AGE', 'LEFT', 'PIPELINE', 'SOURCE', 'REASON'], ...rows], 3)
  })
}

export async function spammers(flags: ClientFlags): Promise<void> {
  const answer = await callDaemon<{ count: number; spammers: WithPipeline<Spammer>[] }>(flags, 'GET', '/v1/spammers')
  await show(answer, flags, ({ count, spammers: list }) => {
    const rows = list.map((each) => [
      each.probability.toFixed(2),
      formatNumber(each.count),
      ago(each.last_hit),
      describeSpammerState(each),
      each.pipeline ?? '(shared)',
      `${printable(each.source)}${each.local ? ' (local)' : ''}`,
    ])
    const more = count > list.length ? [`and ${formatNumber(count - list.length)} more`] : []
    return count === 0
      ? ['no known spammers']
      : [...columns([['SURE', 'HITS', 'LAST', 'STATE', 'PIPELINE', 'SOURCE'], ...rows], 3), ...more]
  })
}

export async function why(source: string, flags: ClientFlags): Promise<void> {
  await show(await callDaemon<Why>(flags, 'GET', `/v1/why/${encodeURIComponent(source)}`), flags, (answer) => {
    const { headline, sections } = explain(answer)
    const body = sections.flatMap(({ title, facts, shapes = [] }) => {
      const width = Math.max(0, ...shapes.map(([count]) => count.length))
      return [
        '',
        title,
        ...[...columns(facts, 0), ...shapes.map(([count, shape]) => `${count.padStart(width)} ${shape}`)].map(
          (line) => `  ${line}`,
        ),
      ]
    })
    return [`${answer.source} ${headline}`, ...body]
  })
}

export async function ban(source: string, flags: BanFlags): Promise<void> {
  const answer = await callDaemon<ListedBan>(flags, 'POST', '/v1/bans', {
    source,
    duration: flags.for,
    reason: flags.reason,
  })
  await show(answer, flags, ({ until, enforced }) => [
    `banned ${answer.source} ${until === undefined ? 'until it is unbanned' : `for ${left(until)}`}`,
    ...(enforced === false
      ? ['the firewall does not enforce it; "status" says why, unless it is loopback or allowed']
      : []),
  ])
}

export async function unban(source: string, flags: ClientFlags): Promise<void> {
  await show(await callDaemon(flags, 'DELETE', `/v1/bans/${encodeURIComponent(source)}`), flags, () => [
    `unbanned ${source}`,
  ])
}
