import type { GuardEvent } from './event.js'
import type { NoticeInput } from './notice.js'
import type { Findings } from './verdict.js'

/** Why a check drops an event. */
export interface Drop {
  readonly reason: string
  readonly rule?: string
}

/** Why a sender is banned. A workflow may also name the `firewall` and the `set` that enforce the ban. */
export interface BanCause extends Drop {
  readonly firewall?: 'nftables' | 'ipset'
  readonly set?: string
  /** Set when repeated bans get longer. The sender's first ban is number 1. */
  readonly ban_number?: number
}

/** An active ban. */
export interface Ban extends BanCause {
  readonly source: string
  /** When the ban began, in Unix seconds. */
  readonly since: number
  /** When the ban ends, in Unix seconds. Absent if the ban has no fixed end. */
  readonly until?: number
  /** Events dropped so far. */
  readonly dropped: number
}

/** An open alarm. */
export interface Alarm {
  readonly source: string
  readonly reason: string
  readonly since: number
  readonly id?: string | number | undefined
  readonly partition?: string | number | undefined
}

/** A check's state for one source. It must be serializable as JSON. */
export interface SavedSource {
  readonly source: string
  /**
   * Whether the record holds something that a notice announced and that is still active, such as a ban or an alarm.
   * The daemon persists such a record before it sends the notice.
   */
  readonly held: boolean
  /** Marks a record that stays on this node, although the check replicates its other records. */
  readonly local?: true
  readonly state: unknown
}

/** A source's current count, and the threshold that applies to it. */
export interface Load {
  readonly source: string
  readonly rule?: string
  readonly count: number
  readonly limit: number
  /** What is counted, such as `events`. */
  readonly unit: string
  /** The period that the limit applies to, in seconds. */
  readonly per: number
  /** When the source's ban will end if the source sends nothing more, in Unix seconds. */
  readonly ends?: number | undefined
}

/** A check's statistics: the guard's counts for it, and whatever its `stats` method returns. */
export interface CheckStats {
  readonly name: string
  readonly dropped: number
  /** The number of events that the check would have dropped if it were not in shadow mode. */
  readonly shadowed: number
  /** How many times the check threw. The event then goes on to the next check. */
  readonly failed: number
  readonly [stat: string]: unknown
}

export type NoticeContext = Pick<CheckContext, 'now' | 'notify'>

export interface CheckContext {
  /** The current time in Unix seconds. It never runs backwards. */
  readonly now: number
  /** Whether the check or its guard is in shadow mode (a dry run). */
  readonly shadow: boolean
  /** The result of the check's `prepare` for the current event. */
  readonly prepared: unknown
  notify(notice: NoticeInput): void
  /** Adds fields to the verdict of the current event. */
  report(findings: Findings): void
  /**
   * Returns whether a sender is on the allow list. The guard has already tested the event's source, so a check needs
   * this only for other senders that it finds in the event.
   */
  allows(source: string): boolean
}

/**
 * One step of a guard. A check owns no socket, file, timer or clock, so a replay gives the same results as a live run.
 *
 * @example
 * const noDebug: Check = {
 *   name: 'no-debug',
 *   judge: (event) => (event.data.startsWith('DEBUG') ? { reason: 'debug output' } : undefined),
 * }
 */
export interface Check {
  readonly name: string
  /** Dry run: the check reports what it would drop, but drops nothing. */
  readonly shadow?: boolean | undefined
  /**
   * Does asynchronous work before `judge`, such as querying another server. It runs only if the caller can wait, and
   * `judge` then finds the result in `context.prepared`.
   */
  prepare?(event: GuardEvent): Promise<unknown> | undefined
  /** Returns why the event is dropped, or undefined to pass the event to the next check. */
  judge(event: GuardEvent, context: CheckContext): Drop | undefined
  /** Does periodic work and returns when the next call is due. The first call comes before the first event. */
  tick?(context: CheckContext): number
  /** Lists counts and their thresholds: for all sources, or for `source` at the time `now`. */
  loads?(source?: string, now?: number): Iterable<Load>
  bans?(): Iterable<Ban>
  /** Lists the bans that the daemon's firewall should enforce, for one source or for all. */
  firewallBans?(source?: string): Iterable<Ban>
  alarms?(): Iterable<Alarm>
  /** Ends the source's bans and alarms, and clears its counts. Returns whether it had a ban or an alarm. */
  unban?(source: string, context: CheckContext): boolean
  /** Returns the state of one source, or of all. With `restore`, this lets state survive a reload or a restart. */
  save?(source?: string): Iterable<SavedSource>
  /** Replaces the check's state for one source. The check's options may have changed since the state was saved. */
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
  // An unhandled rejection would end the process.
  result.catch(() => undefined)
  throw new TypeError(`${what} cannot be async`)
}
