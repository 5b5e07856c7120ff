import * as z from 'zod'
import type { BanCause, CheckContext } from '../../core/check.js'
import type { CounterKey } from '../../counting/counter-table.js'
import { DEFAULT_BAN_DURATION, type Jail } from '../../counting/jail.js'
import { timeOfAttempt } from '../../counting/jail-check.js'
import { truncate } from '../../lib/text.js'
import { ipsetName, nftSetName } from '../../options/io-schemas.js'
import { attempt, duration, oneOf } from '../../options/schemas.js'
import { DETAILS } from './daily-report.js'
import type { Entry } from './entry.js'
import { formatValue } from './filters.js'
import { compileTemplate, type Template } from './python/template.js'
import { str } from './python/values.js'
import { field, maybe, type Run, type StepContext, type StepKind, stepKind } from './step-kind.js'
import { TRANSLATION_ACTIONS } from './translation-actions.js'

const LOG_LEVELS = ['EMERG', 'ALERT', 'CRIT', 'ERR', 'WARNING', 'NOTICE', 'INFO', 'DEBUG'] as const
const MAX_REASON_LENGTH = 300

const template = z.string().transform(attempt(compileTemplate))
const counter = { counter: z.string().min(1), for: field, save: maybe(field) }
const ban = { IP: field, banSeconds: maybe(duration), reason: maybe(template) }

type CounterArgs = z.output<z.ZodObject<typeof counter>>
type BanArgs = z.output<z.ZodObject<typeof ban>>

export const ACTIONS: Readonly<Record<string, StepKind>> = {
  action_noop: stepKind({}, () => () => undefined),

  action_drop: stepKind({ reason: maybe(template) }, (args, _, chain) => (entry) => {
    entry.drop = { rule: chain, reason: reasonOf(args.reason, entry) ?? 'the chain drops it' }
  }),

  action_counterRaise: stepKind({ ...counter, keepSeconds: maybe(duration) }, (args, { jail }) =>
    counting(args, jail, (key, now, entry) => {
      const until = args.keepSeconds ? timeOfAttempt(entry.event, now) + args.keepSeconds : undefined
      return jail.counters.raise(args.counter, key, now, until)
    }),
  ),

  action_counterLower: stepKind(counter, (args, { jail }) =>
    counting(args, jail, (key, now) => jail.counters.lower(args.counter, key, now)),
  ),

  action_counterReset: stepKind({ ...counter, graceSeconds: maybe(duration) }, (args, { jail }) =>
    counting(args, jail, (key, now) => {
      jail.counters.reset(args.counter, key, now, now + (args.graceSeconds ?? 0))
      return 0
    }),
  ),

  action_log: stepKind({ message: template, level: maybe(oneOf(LOG_LEVELS)) }, (args) =>
    notifying('log', args.message, { level: args.level ?? 'INFO' }),
  ),

  action_email: stepKind({ message: template, subject: maybe(z.string()) }, (args) =>
    notifying('email', args.message, { subject: args.subject ?? 'Pyruse Notification' }),
  ),

  action_dailyReport: stepKind(
    { message: template, level: z.string(), details: maybe(z.string()) },
    ({ level, ...args }, { report }) => {
      const details = DETAILS.find((each) => each === args.details) ?? 'ALL'
      return ({ get, source }, { now, notify }) => {
        const message = args.message(get)
        report.add(level, message, details, now)
        notify({ type: 'report', source, level, message })
      }
    },
  ),

  action_ban: stepKind(ban, (args, stepContext, chain) => banning(args, stepContext, chain, () => ({}))),

  action_nftBan: stepKind({ ...ban, nftSetIPv4: nftSetName, nftSetIPv6: nftSetName }, (args, stepContext, chain) =>
    banning(args, stepContext, chain, (v6) => ({ firewall: 'nftables', set: v6 ? args.nftSetIPv6 : args.nftSetIPv4 })),
  ),

  action_ipsetBan: stepKind({ ...ban, ipSetIPv4: ipsetName, ipSetIPv6: ipsetName }, (args, stepContext, chain) =>
    banning(args, stepContext, chain, (v6) => ({ firewall: 'ipset', set: v6 ? args.ipSetIPv6 : args.ipSetIPv4 })),
  ),

  ...TRANSLATION_ACTIONS,
}

function reasonOf(reason: Template | undefined, entry: Entry): string | undefined {
  return reason && truncate(reason(entry.get), MAX_REASON_LENGTH)
}

function notifying(type: string, message: Template, details: object): Run {
  return ({ get, source }, { notify }) => notify({ type, source, ...details, message: message(get) })
}

function counting(args: CounterArgs, jail: Jail, change: (key: CounterKey, now: number, entry: Entry) => number): Run {
  return (entry, { now }) => {
    const value = entry.get(args.for)
    if (value === undefined) throw new TypeError(`the entry has no field ${args.for}`)
    const count = change(keyFor(value, jail), now, entry)
    if (args.save !== undefined) entry.set(args.save, count)
  }
}

/** Normalizes IPv6 text, so that every spelling of an address and every address in a prefix share one counter. */
function keyFor(value: unknown, jail: Jail): CounterKey {
  if (typeof value === 'string') return value.includes(':') ? (jail.offenderOf(value) ?? value) : value
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value)
  return value === null ? null : str(value)
}

function banning(
  args: BanArgs,
  { jail, banGrowth }: StepContext,
  chain: string,
  placeOf: (v6: boolean) => Pick<BanCause, 'firewall' | 'set'>,
): Run {
  // By default, the actions that come from Pyruse ban for exactly the given time, without growth.
  const growth = banGrowth.growth ?? (placeOf(false).set === undefined ? DEFAULT_BAN_DURATION.growth : 1)
  const banDuration = { ...banGrowth, growth, seconds: args.banSeconds || undefined }
  return (entry: Entry, context: CheckContext) => {
    const address = entry.get(args.IP)
    const offender = typeof address === 'string' ? jail.offenderOf(address) : undefined
    if (offender === undefined) throw new TypeError(`${args.IP} is ${formatValue(address)}, which is no address`)
    if (jail.isExempt(address as string, offender, context)) return
    const reason = reasonOf(args.reason, entry) ?? `after the line: ${truncate(str(entry.get('MESSAGE')), 200)}`
    const cause = { rule: chain, reason, ...placeOf(offender.includes(':')) }
    jail.ban(offender, cause, banDuration, context, timeOfAttempt(entry.event, context.now))
  }
}
