import { messageOf } from '../lib/text.js'
import type { Alarm, Ban, Check, CheckContext, CheckStats, Drop, Load, SavedSource } from './check.js'
import { refuseAsync } from './check.js'
import type { CheckTraits } from './check-traits.js'
import { traitsOf } from './check-traits.js'
import type { GuardEvent } from './event.js'
import { isMap, LATEST_TIME } from './event.js'
import type { Notice, NoticeInput } from './notice.js'
import type { Peers, Replicated } from './replication.js'
import type { Detection, Spammer, TracksReputation } from './reputation.js'
import type { JudgesUnread, Ruling } from './unread.js'
import type { DropVerdict, Findings } from './verdict.js'

const SECONDS_BETWEEN_FAILURE_NOTICES = 60
/** Stands in for the result of a `prepare` that threw, so that `judge` is skipped for that event. */
const PREPARE_FAILED = Symbol()

/** A check with the optional members that only built-in checks have. */
interface InternalCheck extends Check, Partial<Replicated>, Partial<TracksReputation>, Partial<JudgesUnread> {
  /** The check reads what a source says about other senders, so it also sees the events of allowed sources. */
  readonly readsAllowed?: boolean | undefined
}

type Method = Exclude<keyof InternalCheck, 'name' | 'shadow' | 'readsAllowed'>

/** A check, and whether the config puts it in shadow mode. */
export interface StageOptions {
  readonly check: Check
  readonly shadow?: boolean | undefined
}

/** What a stage needs from its guard. */
export interface StageHost {
  readonly now: number
  readonly shadow: boolean
  readonly jsonOutput: boolean
  readonly notices: Notice[]
  findings: Findings | undefined
  allows(source: string): boolean
}

/**
 * Runs one check inside a guard. Nothing else calls the methods of `Check`.
 *
 * A method that throws, rejects, or returns something unusable counts as a failure of that check. The caller gets an
 * empty result and goes on, so a bug in one check drops no event and affects no other check.
 */
export class Stage implements CheckContext {
  readonly name: string
  /** Undefined for a check that a user wrote. */
  readonly traits: CheckTraits | undefined
  /** Whether the check, its config entry or the whole guard is in shadow mode. */
  readonly shadow: boolean
  readonly readsAllowed: boolean
  /** The events that the check dropped, or would have dropped if it were not in shadow. */
  dropCount = 0
  failed = 0
  prepared: unknown
  /** Set while the state is shared. It is called with the source of each notice. */
  onChange: ((source: string) => void) | undefined
  readonly #check: InternalCheck
  readonly #host: StageHost
  /** Built-in checks return plain data, so validating their long lists would only cost time. */
  readonly #validatesResults: boolean
  #nextTick = Number.NEGATIVE_INFINITY
  /** The initial value is finite, so that no notice is emitted before the guard has a time to put on it. */
  #nextFailureNotice = -LATEST_TIME

  constructor({ check, shadow = false }: StageOptions, host: StageHost) {
    this.#check = check
    this.#host = host
    this.name = check.name
    this.traits = traitsOf(check)
    this.shadow = host.shadow || shadow || check.shadow === true
    this.readsAllowed = this.#check.readsAllowed === true
    this.#validatesResults = host.jsonOutput && !this.traits
  }

  get now(): number {
    return this.#host.now
  }

  // A check may call this from its own timer, outside any guarded method, so it must not throw.
  readonly notify = (input: NoticeInput): void => {
    try {
      const { type, source = '', time = this.now, ...details } = input
      const notice: Notice = {
        type: String(type),
        source: String(source),
        time: Math.abs(time) < LATEST_TIME ? time : this.now,
        check: this.name,
        ...details,
        ...(this.shadow && { shadow: true }),
      }
      if (this.#host.jsonOutput) requireJson(notice)
      this.onChange?.(notice.source)
      this.#host.notices.push(notice)
    } catch (error) {
      this.#failIn('notify', error)
    }
  }

  readonly report = (findings: Findings): void => {
    if (this.#validatesResults) requireJson(findings)
    const earlier = this.#host.findings
    this.#host.findings = earlier ? { ...earlier, ...findings } : findings
    if (earlier?.fields && findings.fields)
      Object.assign(this.#host.findings, { fields: { ...earlier.fields, ...findings.fields } })
  }

  readonly allows = (source: string): boolean => this.#host.allows(source)

  has(method: Method): boolean {
    return Boolean(this.#check[method])
  }

  /**
   * Returns the check if the given kind created it. Callers use this for a kind's own methods, such as learning a mail.
   */
  checkOfKind({ name }: CheckTraits): Check | undefined {
    return this.traits?.name === name ? this.#check : undefined
  }

  judge(event: GuardEvent): DropVerdict | undefined {
    try {
      const drop = this.prepared === PREPARE_FAILED ? undefined : this.#check.judge(event, this)
      return drop ? this.#verdict(event.source, drop) : undefined
    } catch (error) {
      this.#fail(event.source, messageOf(error))
      return undefined
    }
  }

  verdictOf(source: string, { reason, rule }: Drop): DropVerdict {
    const check = this.name
    return rule === undefined
      ? { action: 'drop', source, check, reason }
      : { action: 'drop', source, check, rule, reason }
  }

  async prepare(event: GuardEvent): Promise<unknown> {
    try {
      return await this.#check.prepare?.(event)
    } catch (error) {
      this.#fail(event.source, messageOf(error))
      return PREPARE_FAILED
    }
  }

  rulingOn(source: string): Ruling | undefined {
    return this.guarded('rulingOn', () => this.#check.rulingOn?.(source))
  }

  /** Counts events that were dropped unread. Returns whether this check is the one that drops them. */
  countUnread(source: string, count: number): boolean {
    this.guarded('countUnread', () => this.#check.countUnread?.(source, count, this))
    if (!this.rulingOn(source)?.drop) return false
    this.dropCount += count
    return !this.shadow
  }

  /** Lets the check read an event that it may not drop. */
  observe(event: GuardEvent): void {
    if (this.judge(event)) this.dropCount--
  }

  /** Calls the check's `tick` if it is due, and returns when the next call is due. */
  tick(): number {
    if (this.now < this.#nextTick) return this.#nextTick
    try {
      const next: unknown = this.#check.tick ? this.#check.tick(this) : Number.POSITIVE_INFINITY
      this.#catchRejection('tick', next)
      // If `tick` returns no time, it is called again for the next event.
      this.#nextTick = Number.isNaN(Number(next)) ? this.now : Number(next)
    } catch (error) {
      this.#fail('', messageOf(error))
    }
    return this.#nextTick
  }

  stats(): CheckStats {
    const own = this.guarded('stats', () => {
      const copy = { ...notAsync(this.#check.stats?.()) }
      if (this.#host.jsonOutput) requireJson(copy)
      return copy
    })
    const { name, shadow, dropCount, failed } = this
    const counts = { name, dropped: shadow ? 0 : dropCount, shadowed: shadow ? dropCount : 0, failed }
    // The guard's counts come first in the JSON, and the check's statistics cannot replace them.
    return { ...counts, ...own, ...counts }
  }

  bans(): Iterable<Ban> {
    return this.#list('bans', () => this.#check.bans?.())
  }

  firewallBans(source?: string): Iterable<Ban> {
    return this.#list('firewallBans', () => this.#check.firewallBans?.(source))
  }

  alarms(): Iterable<Alarm> {
    return this.#list('alarms', () => this.#check.alarms?.())
  }

  loads(source?: string, now?: number): Iterable<Load> {
    return this.#list('loads', () => this.#check.loads?.(source, now))
  }

  spammers(): Iterable<Spammer> {
    return this.#list('spammers', () => this.#check.spammers?.(this.now))
  }

  isDisabled(source: string): boolean {
    return this.guarded('isDisabled', () => this.#check.isDisabled?.(source)) === true
  }

  onDetection(detection: Detection): void {
    this.guarded('onDetection', () => this.#check.onDetection?.(detection, this))
  }

  /** Returns whether the source had a ban or an alarm. */
  unban(source: string): boolean {
    return Boolean(this.guarded('unban', () => notAsync(this.#check.unban?.(source, this))))
  }

  /** Lists the records of one source, or of all. If the check fails, the list ends early and `onFailure` is called. */
  save(source?: string, onFailure?: () => void): Iterable<SavedSource> {
    // Records always become JSON, also when a program shares its state through Redis.
    return this.#list('save', () => this.#check.save?.(source), !this.traits, onFailure)
  }

  /** Returns the record of a source's ban or alarm, undefined if there is none, or `'failed'` if `save` fails. */
  heldRecord(source: string): SavedSource | undefined | 'failed' {
    let failed = false
    const records = Array.from(
      this.save(source, () => {
        failed = true
      }),
    )
    return failed ? 'failed' : records.find(({ held }) => held)
  }

  restore(saved: SavedSource): void {
    this.guarded('restore', () => this.#check.restore?.(saved, this))
  }

  /** Merges a ban that was saved `age` seconds ago by a node that shares its counts. */
  mergeBan(saved: SavedSource, age: number): void {
    if (this.has('mergeBan')) this.guarded('mergeBan', () => this.#check.mergeBan?.(saved, age, this))
    else this.restore(saved)
  }

  replicate(peers: Peers): void {
    this.guarded('replicate', () => this.#check.replicate?.(peers))
  }

  /** Runs code that belongs to the check. Returns undefined if it throws. */
  guarded<Result>(method: string, call: () => Result): Result | undefined {
    try {
      const result = call()
      this.#catchRejection(method, result)
      return result
    } catch (error) {
      this.#failIn(method, error)
      return undefined
    }
  }

  /** Iterates a check's list. A generator runs its body only while it is read, so the iteration is guarded too. */
  *#list<Item>(
    method: Method,
    call: () => Iterable<Item> | undefined,
    validates = this.#validatesResults,
    onFailure?: () => void,
  ): Generator<Item> {
    try {
      for (const item of notAsync(call()) ?? []) yield validates ? validRecord(item) : item
    } catch (error) {
      this.#failIn(method, error)
      onFailure?.()
    }
  }

  /** Counts a rejection as a failure of the check. An unhandled rejection would end the process. */
  #catchRejection(method: string, result: unknown): void {
    if (result instanceof Promise) result.catch((error: unknown) => this.#failIn(method, error))
  }

  #verdict(source: string, drop: Drop): DropVerdict {
    const { reason, rule } = drop
    if (typeof reason !== 'string') {
      refuseAsync(drop, 'judge')
      throw new TypeError('judge must return { reason } or nothing')
    }
    if (this.#validatesResults && typeof rule !== 'string') requireJson(rule)
    this.dropCount++
    return this.verdictOf(source, drop)
  }

  #failIn(method: string, error: unknown): void {
    this.#fail('', `${method}(): ${messageOf(error)}`)
  }

  #fail(source: string, reason: string): void {
    this.failed++
    if (this.now < this.#nextFailureNotice) return
    this.#nextFailureNotice = this.now + SECONDS_BETWEEN_FAILURE_NOTICES
    this.notify({ type: 'check-failed', source, reason })
  }
}

function notAsync<Result>(result: Result): Result {
  refuseAsync(result, 'the method')
  return result
}

/** Throws if the value cannot be serialized as JSON, such as a BigInt or a cycle. */
function requireJson(value: unknown): void {
  JSON.stringify(value)
}

function validRecord<Item>(item: Item): Item {
  if (!isMap(item) || typeof item.source !== 'string') throw new TypeError('each item must have a source, as text')
  requireJson(item)
  return item
}
