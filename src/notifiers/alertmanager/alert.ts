import { scalarText } from '../../core/event.js'
import { printable } from '../../lib/printable.js'
import type { OutgoingNotice } from '../kind.js'
import { REMINDER_SECONDS } from '../kind.js'

const ALERT_TTL_SECONDS = 5 * REMINDER_SECONDS

const ALERTS = new Map<string, readonly [name: string, firing: boolean]>([
  ['banned', ['BreakwaterBan', true]],
  ['unbanned', ['BreakwaterBan', false]],
  ['alarm-raised', ['BreakwaterStorm', true]],
  ['alarm-closed', ['BreakwaterStorm', false]],
  ['trimming-started', ['BreakwaterTrimming', true]],
  ['trimming-ended', ['BreakwaterTrimming', false]],
])

/** Converts a notice to an alert for Alertmanager's API v2. The opening and closing notices produce the same labels. */
export function toAlert(
  { notice, now, catalog }: OutgoingNotice,
  extraLabels: Readonly<Record<string, string>>,
): object | undefined {
  const [alertname, firing] = ALERTS.get(notice.type) ?? []
  if (!alertname) return undefined
  const iso = (seconds: number): string => new Date(seconds * 1000).toISOString()
  const own = ['pipeline', 'check', 'rule', 'source', 'id', 'partition', 'shadow'].flatMap((name) => {
    const value = scalarText(notice[name])
    return value ? [[name, printable(value)]] : []
  })
  const samples = notice.samples?.map(printable).join('\n')
  return {
    labels: { ...extraLabels, ...Object.fromEntries(own), alertname },
    annotations: { summary: printable(catalog.describe(notice)), ...(samples && { samples }) },
    startsAt: iso(Math.min(notice.since ?? notice.time, notice.time)),
    endsAt: iso(firing ? now + ALERT_TTL_SECONDS : notice.time),
  }
}
