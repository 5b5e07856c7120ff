import type { Ban } from '../core/check.js'
import type { Owned } from '../core/guard.js'
import type { Notice } from '../core/notice.js'
import type { Spammer } from '../core/reputation.js'
import type { FuzzyMatch, FuzzySymbol } from '../core/verdict.js'
import { pluralize } from '../lib/text.js'
import { formatDuration } from '../lib/units.js'

/** As in `antispam, rule viewer: reached the threshold of 5,000 events per 5s`. */
export function describeCause({ check, rule, reason }: Pick<Notice, 'check' | 'rule' | 'reason'>): string {
  return `${check}${rule === undefined ? '' : `, rule "${rule}"`}${reason ? `: ${reason}` : ''}`
}

export function describeNotice(notice: Notice): string {
  return `${notice.shadow ? 'in shadow, dropping nothing: ' : ''}${sentenceFor(notice)}`
}

const OWN_WORDS = new Map<string, (notice: Notice) => string>([
  ['log', ({ level, message }) => `${level}: ${message}`],
  ['email', ({ subject, message }) => `mail "${subject}": ${message}`],
  ['report', ({ level, message }) => `for the daily report, ${level}: ${message}`],
  ['daily-report', ({ date }) => `the daily report of ${date}`],
  ['firewall-repaired', ({ reason }) => `${reason}, and is repaired`],
  ['storage-failed', ({ reason }) => `mail passes unchecked by the fuzzy rule ${reason}`],
  ['sure-spammer', (notice) => `${notice.source} is a sure spammer (${describeCause(notice)})`],
  [
    'account-disabled',
    (notice) => `disabled the account ${notice.source} until it is unbanned (${describeCause(notice)})`,
  ],
  ['account-enabled', ({ source }) => `enabled the account ${source}`],
  ['spammers', ({ count, spammers }) => describeSpammers(count as number, spammers as Spammer[])],
  ['step-failed', ({ rule, reason, source }) => `the step ${rule} failed on an event from ${source}: ${reason}`],
])

const SPAMMERS_IN_A_LINE = 200

export const describeSpammerState = ({ banned, disabled }: Spammer): string =>
  disabled ? 'disabled' : banned ? 'banned' : 'free'

function describeSpammers(count: number, spammers: readonly Spammer[]): string {
  const named = spammers
    .slice(0, SPAMMERS_IN_A_LINE)
    .map(
      (each) =>
        `${each.source} (${each.local ? 'local' : 'remote'}, ${pluralize(each.count, 'hit')}, ${each.probability}, ${describeSpammerState(each)})`,
    )
  return `${pluralize(count, 'known spammer')}${count > 0 ? ': ' : ''}${named.join(', ')}${count > named.length ? ', …' : ''}`
}

function sentenceFor(notice: Notice): string {
  const { type, source, time, since, dropped = 0, id } = notice
  const lasted = since === undefined ? '' : ` after ${roughDuration(time - since)}`
  const who = `${source}${id === undefined ? '' : ` (device ${String(id)})`}`
  const said = OWN_WORDS.get(type)?.(notice)
  if (said) return said
  if (type === 'banned') {
    const length = notice.until === undefined ? '' : ` for ${roughDuration(notice.until - time)}`
    return `banned ${who}${notice.renewed ? ' again' : ''}${length} (${describeCause(notice)})`
  }
  if (type === 'unbanned' && dropped === 0) return `unbanned ${who}${lasted}`
  if (type === 'unbanned')
    return `unbanned ${who}${lasted}: ${notice.shadow ? 'would have ' : ''}dropped ${pluralize(dropped, 'event')}`
  if (type === 'check-failed') return `a check failed, and dropped nothing (${describeCause(notice)})`
  return `${type} ${who}${lasted} (${describeCause(notice)})`
}

export function describeOpenBan({ source, dropped, shadow }: Ban & Owned): string {
  const losses = dropped === 0 ? '' : `: ${shadow ? 'would have ' : ''}dropped ${pluralize(dropped, 'event')}`
  return `${source} is still banned at the end${losses}`
}

/** As in `part 1 (text/plain) is 91% like the hash d6aefad485`. */
export function describeSymbol({ matches: [match] }: FuzzySymbol, digits = 10): string {
  if (!match) return ''
  const likeness = match.probability === 1 ? 'has' : `is ${Math.floor(match.probability * 100)}% like`
  return `${describePart(match.part)} ${likeness} the hash ${match.hash.slice(0, digits)}`
}

export function describePart({ number, type, filename }: FuzzyMatch['part']): string {
  return `part ${number} (${type}${filename ? `, ${filename}` : ''})`
}

/** Its two largest units. */
export function roughDuration(seconds: number): string {
  return formatDuration(seconds < 1 ? seconds : Math.round(seconds)).replace(/^((?:\d+[a-z]+){2}).*/, '$1')
}
