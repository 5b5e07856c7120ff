import type { GuardEvent } from './event.js'
import type { NoticeInput } from './notice.js'

/** Why a check drops an event. */
export interface Drop {
  readonly reason: string
  readonly rule?: string
}

/** A ban in force. */
export interface Ban extends Drop {
  readonly source: string
  /** Unix seconds. */
  readonly since: number
  /** Events dropped so far. */
  readonly dropped: number
}

export interface CheckContext {
  /** Unix seconds. It never runs backwards. */
  readonly now: number
  notify(notice: NoticeInput): void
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
  /** Returns why the event is dropped, or nothing to hand it on to the next check. */
  judge(event: GuardEvent, context: CheckContext): Drop | undefined
  /** Called before the first event, and then whenever the time that it last returned has come. */
  tick?(context: CheckContext): number
  bans?(): Iterable<Ban>
  stats?(): Readonly<Record<string, unknown>>
}

export function isCheck(value: unknown): value is Check {
  const check = value as Partial<Check> | null | undefined
  return typeof check?.name === 'string' && check.name !== '' && typeof check.judge === 'function'
}
