import type { Learner } from '../checks/fuzzy/learner.js'
import type { GuardEvent } from './event.js'
import type { NoticeInput } from './notice.js'
import type { Peers } from './replication.js'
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

/** What one check has against a sender: a ban, or from a check that bans nobody, a drop. */
export interface Detection {
  readonly check: string
  readonly source: string
  readonly reason: string
  /** The one that was dropped. */
  readonly event?: GuardEvent | undefined
}

/** A sender that has been caught or reported. */
export interface Spammer {
  readonly source: string
  /** Whether it is one of our accounts. */
  readonly local: boolean
  /** Of its last hit, in Unix seconds. */
  readonly last_hit: number
  /** Hits and reports, and the sum of their probabilities. */
  readonly count: number
  readonly probability: number
  readonly reporters: number
  readonly banned: boolean
  readonly disabled: boolean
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
  /** @internal It reads what a source says about others, so it also gets the events of allowed sources. It cannot drop those. */
  readonly readsAllowed?: boolean | undefined
  /** @internal */
  readonly learner?: Learner | undefined
  /** For a check that must ask another server. Where the caller can wait, `judge` finds the result in its context. */
  prepare?(event: GuardEvent): Promise<unknown> | undefined
  /** Returns why the event is dropped, or nothing to hand it on to the next check. */
  judge(event: GuardEvent, context: CheckContext): Drop | undefined
  /** Called before the first event, and then whenever the time that it last returned has come. */
  tick?(context: CheckContext): number
  /** @internal Tells it what the guard's other checks have found. */
  onDetection?(offence: Detection, context: CheckContext): void
  /** Of all sources, or of one at that time. */
  loads?(source?: string, now?: number): Iterable<Load>
  /** @internal */
  spammers?(now: number): Iterable<Spammer>
  /** @internal Whether that account may not log in. */
  isDisabled?(source: string): boolean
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
  /** @internal Lets it share its counts with the same check on other nodes. What `save` gives as held is shared in any case. */
  replicate?(peers: Peers): void
  /** @internal As `restore`, for a ban that another node saved `age` seconds ago. It must leave alone the counts that are shared. */
  mergeBan?(saved: SavedSource, age: number, context: CheckContext): void
  stats?(): Readonly<Record<string, unknown>>
}

export function isCheck(value: unknown): value is Check {
  const check = value as Partial<Check> | null | undefined
  return typeof check?.name === 'string' && check.name !== '' && typeof check.judge === 'function'
}

const METHODS = [
  'prepare',
  'judge',
  'tick',
  'onDetection',
  'loads',
  'spammers',
  'isDisabled',
  'bans',
  'firewallBans',
  'alarms',
  'unban',
  'save',
  'restore',
  'replicate',
  'mergeBan',
  'stats',
] as const

/** The same check with some members replaced. A spread would lose the methods of a class. */
export function adapted(check: Check, changes: Partial<Check>): Check {
  const methods = METHODS.map((name) => [name, check[name]?.bind(check)])
  const { name, shadow, readsAllowed, learner } = check
  return { name, shadow, readsAllowed, learner, ...Object.fromEntries(methods), ...changes }
}

/** Throws if a user's function has returned a promise. */
export function refuseAsync(result: unknown, what: string): void {
  if (!(result instanceof Promise)) return
  // Its rejection would otherwise end the process.
  result.catch(() => undefined)
  throw new TypeError(`${what} cannot be async`)
}
