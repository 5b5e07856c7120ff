import type { GuardEvent } from './event.js'
import type { NoticeInput } from './notice.js'
import type { Findings } from './verdict.js'

/** Why a check drops an event. */
export interface Drop {
  readonly reason: string
  readonly rule?: string
}

/** Why a sender is banned. A workflow may also say where: in this `set` of that `firewall`. */
export interface BanCause extends Drop {
  readonly firewall?: 'nftables' | 'ipset'
  readonly set?: string
  /** Where bans grow: 1 for the sender's first. */
  readonly ban_number?: number
}

/** A ban in force. */
export interface Ban extends BanCause {
  readonly source: string
  /** Unix seconds. */
  readonly since: number
  /** Unix seconds, for a ban with a deadline. */
  readonly until?: number
  /** Events dropped so far. */
  readonly dropped: number
}

/** An alarm that is open. */
export interface Alarm {
  readonly source: string
  readonly reason: string
  readonly since: number
  readonly id?: string | number | undefined
  readonly partition?: string | number | undefined
}

/** All that a check knows of one source, in a form that JSON can hold. */
export interface SavedSource {
  readonly source: string
  /** Whether a notice has announced something that still lasts. The daemon stores those before it announces them. */
  readonly held: boolean
  /** Set on what stays with this node, in a check that shares the rest. */
  readonly local?: true
  readonly state: unknown
}

/** A source's count against its threshold. */
export interface Load {
  readonly source: string
  readonly rule?: string
  readonly count: number
  readonly limit: number
  /** Such as `events`. */
  readonly unit: string
  /** The seconds that the limit is for. */
  readonly per: number
  /** When its ban will end if it sends no more, in Unix seconds. */
  readonly ends?: number | undefined
}

/** A check's statistics: the guard's counts for it, and whatever its `stats` method returns. */
export interface CheckStats {
  readonly name: string
  readonly dropped: number
  /** Events that it would have dropped, were it not in shadow. */
  readonly shadowed: number
  /** Times the check threw. The event then goes on to the next check. */
  readonly failed: number
  readonly [stat: string]: unknown
}

export type NoticeContext = Pick<CheckContext, 'now' | 'notify'>

export interface CheckContext {
  /** Unix seconds. It never runs backwards. */
  readonly now: number
  /** Whether the check or its guard is in shadow. */
  readonly shadow: boolean
  /** What the check's `prepare` gave for the event that is being judged. */
  readonly prepared: unknown
  notify(notice: NoticeInput): void
  /** Adds to the verdict of the event that is being judged. */
  report(findings: Findings): void
  /** For a check that finds a sender other than the event's source. The guard has already asked about that one. */
  allows(source: string): boolean
}

/**
 * One step of a guard. It owns no socket, file, timer or clock, so that a replay gives what a live run gave.
 *
 * @example
 * const noDebug: Check = {
 *   name: 'no-debug',
 *   judge: (event) => (event.data.startsWith('DEBUG') ? { reason: 'debug output' } : undefined),
 * }
 */
export interface Check {
  readonly name: string
  /** Report what it would drop, and drop nothing. */
  readonly shadow?: boolean | undefined
  /** For a check that must ask another server. Where the caller can wait, `judge` finds the result in its context. */
  prepare?(event: GuardEvent): Promise<unknown> | undefined
  /** Returns why the event is dropped, or nothing to hand it on to the next check. */
  judge(event: GuardEvent, context: CheckContext): Drop | undefined
  /** Called before the first event, and then whenever the time that it last returned has come. */
  tick?(context: CheckContext): number
  /** Of all sources, or of one at that time. */
  loads?(source?: string, now?: number): Iterable<Load>
  bans?(): Iterable<Ban>
  /** The bans that the daemon's firewall is to enforce: of one source, or all. */
  firewallBans?(source?: string): Iterable<Ban>
  alarms?(): Iterable<Alarm>
  /** Ends the source's bans and alarms, and forgets its counts. Returns whether there was any to end. */
  unban?(source: string, context: CheckContext): boolean
  /** With `restore`, lets state outlive a reload and a restart. Gives one source, or all. */
  save?(source?: string): Iterable<SavedSource>
  /** Replaces what the check knows of that source. Its options may have changed since. */
  restore?(saved: SavedSource, context: CheckContext): void
  stats?(): Readonly<Record<string, unknown>>
}

export function isCheck(value: unknown): value is Check {
  const check = value as Partial<Check> | null | undefined
  return typeof check?.name === 'string' && check.name !== '' && typeof check.judge === 'function'
}

/** Throws if a user's function has returned a promise. */
export function refuseAsync(result: unknown, what: string): void {
  if (!(result instanceof Promise)) return
  // Its rejection would otherwise end the process.
  result.catch(() => undefined)
  throw new TypeError(`${what} cannot be async`)
}
