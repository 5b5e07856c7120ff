import { canonicalAddress, mayBeIpv6 } from '../lib/address.js'
import { memoized } from '../lib/keyed-table.js'
import { containerSourceOf } from '../lib/kubernetes.js'
import { senderTest } from '../lib/sender-map.js'
import type { Alarm, Ban, Check, CheckStats } from './check.js'
import { isCheck } from './check.js'
import { type Clock, SystemClock } from './clock.js'
import { type EventInput, type GuardEvent, RenamedEvent, toGuardEvent, toSeconds } from './event.js'
import type { Notice } from './notice.js'
import type { Detection, Spammer } from './reputation.js'
import type { StageOptions } from './stage.js'
import { Stage } from './stage.js'
import { TimedStage } from './timed-stage.js'
import type { BlanketDrop } from './unread.js'
import type { DropVerdict, Findings, Verdict } from './verdict.js'

export interface GuardSettings {
  /** The checks run in order. The first drop decides the verdict. */
  readonly checks: readonly Check[]
  /** Addresses, networks and source names that are never dropped and never banned. */
  readonly allow?: readonly string[] | undefined
  /** Supplies the time for events that have none. Defaults to the system clock. */
  readonly clock?: Clock | undefined
  /** Dry run: the checks run as usual, but every event passes and drops are only reported. */
  readonly shadow?: boolean | undefined
}

export interface EngineOptions extends Omit<GuardSettings, 'checks'> {
  readonly checks: readonly (Check | StageOptions)[]
  /** Whether to count and time the events of each check. */
  readonly timed?: boolean | undefined
  /** Whether results are written as JSON. A result that cannot be serialized then counts as a failure of its check. */
  readonly jsonOutput?: boolean | undefined
}

export interface GuardStats {
  readonly events: number
  readonly passed: number
  readonly dropped: number
  /** How many of the passed events were from senders on the allow list. */
  readonly allowed: number
  readonly checks: readonly CheckStats[]
}

/** Which check a ban or an alarm belongs to. */
export interface CheckOrigin {
  readonly check: string
  readonly shadow?: true
}

export interface Guard {
  check(event: EventInput): Verdict
  /** Like `check`, but waits for checks that query other servers, and hashes a large mail in another thread. */
  checkAsync(event: EventInput): Promise<Verdict>
  /** Advances time without an event, so that bans end and alarms close even when no events arrive. */
  tick(time?: EventInput['time']): readonly Notice[]
  bans(): (Ban & CheckOrigin)[]
  alarms(): (Alarm & CheckOrigin)[]
  /** The senders that `xmpp` and `reputation` checks remember. */
  spammers(): (Spammer & CheckOrigin)[]
  /**
   * Ends a source's bans and alarms immediately, and returns whether it had any. The notices come with the next verdict
   * or tick.
   */
  unban(source: string): boolean
  stats(): GuardStats
}

/**
 * Implements `Guard`. It also has `judge`, for events from built-in formats, which need no validation and decode
 * lazily.
 */
export class Engine implements Guard {
  now = Number.NEGATIVE_INFINITY
  notices: Notice[] = []
  findings: Findings | undefined = undefined
  /** True while `unban` runs, so that its notices can be told from those of bans that expire. */
  unbanning = false
  /**
   * Set while the state is shared. When several nodes detect the same ban, only one of them reports it to its checks.
   * Resolves with the notices that this node should report.
   */
  claim: ((notices: readonly Notice[]) => Promise<readonly Notice[]>) | undefined = undefined
  readonly shadow: boolean
  readonly jsonOutput: boolean
  readonly stages: readonly Stage[]
  readonly allows: (source: string) => boolean
  readonly #hasAllowList: boolean
  readonly #listeners: readonly Stage[]
  readonly #clock: Clock
  readonly #canonical = memoized(canonicalAddress)
  #nextTick = Number.NEGATIVE_INFINITY
  #events = 0
  #allowed = 0

  constructor({ checks, allow, clock, shadow = false, timed = false, jsonOutput = false }: EngineOptions) {
    this.shadow = shadow
    this.jsonOutput = jsonOutput
    this.stages = checks.map((each) => new (timed ? TimedStage : Stage)(isCheck(each) ? { check: each } : each, this))
    this.#listeners = this.stages.filter((stage) => stage.has('onDetection'))
    this.allows = senderTest(allow ?? [])
    this.#hasAllowList = Boolean(allow?.length)
    this.#clock = clock ?? new SystemClock()
  }

  check(input: EventInput): Verdict {
    return this.judge(toGuardEvent(input), this.#timeOf(input.time))
  }

  async checkAsync(input: EventInput): Promise<Verdict> {
    const event = toGuardEvent(input)
    const prepared = await this.prepare(event)
    return this.judgePrepared(event, this.#timeOf(input.time), prepared)
  }

  /** Runs every check's `prepare` and returns the results. No state changes, so events may be prepared in any order. */
  prepare(event: GuardEvent): Promise<unknown[]> {
    return Promise.all(this.#isAllowed(event) ? [] : this.stages.map((stage) => stage.prepare(event)))
  }

  judgePrepared(event: GuardEvent, time: number, prepared: readonly unknown[]): Verdict {
    for (const [index, stage] of this.stages.entries()) stage.prepared = prepared[index]
    const verdict = this.judge(event, time)
    for (const stage of this.stages) stage.prepared = undefined
    return verdict
  }

  judge(event: GuardEvent, time: number): Verdict {
    this.#advance(time)
    this.#events++
    const verdict = this.#decide(mayBeIpv6(event.source) ? this.#withCanonicalSource(event) : event)
    if (verdict.action === 'drop' || this.notices.length > 0 || this.findings) this.#complete(verdict, event)
    return verdict
  }

  /** Returns the verdict on a source's events, if they are dropped and no check needs to read them. */
  blanketDropOf(source: string): BlanketDrop | undefined {
    let fromSeverity = 0
    for (const stage of this.allows(source) ? [] : this.stages) {
      const ruling = stage.rulingOn(source)
      if (!ruling) break
      fromSeverity = Math.max(fromSeverity, ruling.fromSeverity)
      if (ruling.drop && !stage.shadow) return { fromSeverity, verdict: stage.verdictOf(source, ruling.drop) }
    }
    return undefined
  }

  /**
   * Counts events that were dropped unread under `verdict`. If the source is no longer blocked, they only enter the
   * statistics, so that they cannot start a new ban.
   */
  countUnread({ source, check }: DropVerdict, count: number): void {
    this.#events += count
    if (this.blanketDropOf(source) && this.stages.some((stage) => stage.countUnread(source, count))) return
    const stage = this.stages.find(({ name }) => name === check)
    if (stage) stage.dropCount += count
  }

  tick(time?: EventInput['time']): readonly Notice[] {
    this.#advance(this.#timeOf(time))
    return this.#takeNotices()
  }

  bans(): (Ban & CheckOrigin)[] {
    return this.#gather((stage) => stage.bans())
  }

  alarms(): (Alarm & CheckOrigin)[] {
    return this.#gather((stage) => stage.alarms())
  }

  spammers(): (Spammer & CheckOrigin)[] {
    return this.#gather((stage) => stage.spammers())
  }

  unban(source: string): boolean {
    return this.unbanIn(this.stages, source)
  }

  unbanIn(stages: readonly Stage[], source: string): boolean {
    const names = [canonicalAddress(source), containerSourceOf(source)].filter((name) => name !== undefined)
    this.unbanning = true
    const lifted = stages.flatMap((stage) => names.filter((name) => stage.unban(name)))
    this.unbanning = false
    return lifted.length > 0
  }

  /** Advances to the clock's time and returns it. Any notices are kept for the next verdict or tick. */
  catchUp(): number {
    this.#advance(this.#timeOf(undefined))
    return this.now
  }

  stats(): GuardStats {
    const checks = this.stages.map((stage) => stage.stats())
    const dropped = this.stages.reduce((sum, { shadow, dropCount }) => sum + (shadow ? 0 : dropCount), 0)
    return { events: this.#events, passed: this.#events - dropped, dropped, allowed: this.#allowed, checks }
  }

  #gather<Item>(list: (stage: Stage) => Iterable<Item>): (Item & CheckOrigin)[] {
    return this.stages.flatMap((stage) => {
      const { name: check, shadow } = stage
      return Array.from(list(stage), (item) => ({ ...item, check, ...(shadow && { shadow }) }))
    })
  }

  #timeOf(time: EventInput['time']): number {
    return toSeconds(time ?? this.#clock.now())
  }

  #advance(time: number): void {
    if (time > this.now) this.now = time
    if (this.now >= this.#nextTick) this.#tickStages()
  }

  #tickStages(): void {
    this.#nextTick = Math.min(...this.stages.map((stage) => stage.tick()))
  }

  #withCanonicalSource(event: GuardEvent): GuardEvent {
    const source = this.#canonical(event.source)
    return source === event.source ? event : new RenamedEvent(event, source)
  }

  #decide(event: GuardEvent): Verdict {
    const { source } = event
    if (this.#hasAllowList && this.#isAllowed(event)) {
      this.#passAllowed(event)
    } else {
      const stages = this.stages
      // A for-of loop would be slower: its bytecode alone uses up V8's budget for inlining the checks.
      for (let index = 0; index < stages.length; index++) {
        const stage = stages[index] as Stage
        const verdict = stage.judge(event)
        if (verdict !== undefined) return stage.shadow ? this.#inShadow(event, verdict, index) : verdict
      }
    }
    return { action: 'pass', source }
  }

  #isAllowed({ source, alias }: GuardEvent): boolean {
    return this.allows(source) || (alias !== undefined && this.allows(alias))
  }

  #passAllowed(event: GuardEvent): void {
    this.#allowed++
    for (const stage of this.stages) if (stage.readsAllowed) stage.observe(event)
  }

  #complete(verdict: Verdict, event: GuardEvent): void {
    if (this.#listeners.length > 0 && verdict.action === 'drop') this.#reportDrop(verdict, event)
    if (this.findings) Object.assign(verdict, this.findings)
    this.findings = undefined
    if (this.notices.length > 0) verdict.notices = this.#takeNotices()
  }

  /**
   * Handles a drop in shadow mode. If the whole guard is in shadow, the first drop ends the run, as a real drop would.
   * If only the check is, the event goes on to the remaining checks.
   */
  #inShadow(event: GuardEvent, { action: _, source, ...shadow }: DropVerdict, index: number): Verdict {
    for (const stage of this.shadow ? [] : this.stages.slice(index + 1)) {
      const verdict = stage.judge(event)
      if (verdict && !stage.shadow) return verdict
    }
    return { action: 'pass', source, shadow }
  }

  /** Reports a drop as a detection, unless the check keeps bans. Such a check is reported once per ban instead. */
  #reportDrop({ check, source, reason }: DropVerdict, event: GuardEvent): void {
    if (!this.stages.some((stage) => stage.name === check && stage.has('bans')))
      this.#reportDetection({ check, source, reason, event })
  }

  #reportDetection(detection: Detection): void {
    for (const stage of this.#listeners) if (stage.name !== detection.check) stage.onDetection(detection)
  }

  #reportBans(notices: readonly Notice[]): void {
    for (const { type, check, source, reason = '', renewed, shadow } of notices)
      if (type === 'banned' && !renewed && (!shadow || this.shadow)) this.#reportDetection({ check, source, reason })
  }

  #takeNotices(): Notice[] {
    if (this.#listeners.length > 0 && this.notices.length > 0) {
      if (this.claim) void this.claim([...this.notices]).then((ours) => this.#reportBans(ours))
      else this.#reportBans([...this.notices])
    }
    const notices = this.notices
    this.notices = []
    // After an idle period, several intervals close at once, and their notices are ordered by source and not by time.
    return notices.sort((a, b) => a.time - b.time)
  }
}
