import type { Notice } from '../core/notice.js'
import type { Spammer } from '../core/reputation.js'
import { formatDuration } from '../lib/units.js'

/** Formats a cause, such as `antispam, rule "viewer": reached the threshold of 5,000 events per 5s`. */
export function describeCause({ check, rule, reason }: Pick<Notice, 'check' | 'rule' | 'reason'>): string {
  return `${check}${rule === undefined ? '' : `, rule "${rule}"`}${reason ? `: ${reason}` : ''}`
}

export const describeSpammerState = ({ banned, disabled }: Spammer): string =>
  disabled ? 'disabled' : banned ? 'banned' : 'free'

/** Formats a duration with only its two largest units. */
export function roughDuration(seconds: number): string {
  return formatDuration(seconds < 1 ? seconds : Math.round(seconds)).replace(/^((?:\d+[a-z]+){2}).*/, '$1')
}
