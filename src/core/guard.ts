import { canonicalAddress, mayBeIpv6 } from '../lib/address.js'
import { memoized } from '../lib/keyed-table.js'
import { senderTest } from '../lib/sender-map.js'
import type { Alarm, Ban, Check, Detection, Spammer } from './check.js'
import { type Clock, SystemClock } from './clock.js'
import { type EventInput, type GuardEvent, RenamedEvent, toGuardEvent, toSeconds } from './event.js'
import type { Notice } from './notice.js'
import { Stage } from './stage.js'
import type { DropVerdict, Findings, Verdict } from './verdict.js'

export interface EngineOptions {
  /** Run in order. The first drop decides. */
  readonly checks: readonly Check[]
  /** Addresses, networks and source names that are never dropped and never banned. */
  readonly allow?: readonly string[] | undefined
  /** Gives the time of events that carry none. Defaults to the system's. */
  readonly clock?: Clock | undefined
  /** Judge as usual, but pass every event and only report the drops. */
  readonly shadow?: boolean | undefined
}

export interface CheckStats {
  readonly name: string
  readonly dropped: number
  /** Events that it would have dropped, were it not in shadow. */
  readonly shadowed: number
  /** Times the check threw. The event then goes on to the next check. */
  readonly failed: number
  readonly [figure: string]: unknown
}

export interface GuardStats {
  readonly events: number
  readonly passed: number
  readonly dropped: number
  /** Those of the passed events that the allow list let through. */
  readonly allowed: number
  readonly checks: readonly CheckStats[]
}

/** Which check a ban or an alarm belongs to. */
export interface Owned {
  readonly check: string
  readonly shadow?: true
}

export interface Guard {
  check(event: EventInput): Verdict
  /** As `check`, but it waits for the checks that ask other servers, and hashes a large mail in another thread. */
  checkAsync(event: EventInput): Promise<Verdict>
  /** Moves time on without an event, so that bans end and alarms close in silence too. */
  tick(time?: EventInput['time']): readonly Notice[]
  bans(): (Ban & Owned)[]
  alarms(): (Alarm & Owned)[]
  /** The senders that `xmpp` and `reputation` checks remember. */
  spammers(): (Spammer & Owned)[]
  /** Ends a source's bans and alarms at once. Returns whether it had any; the notices come with the next verdict or tick. */
  unban(source: string): boolean
  stats(): GuardStats
}

/** The guard, with an entrance for our own formats, whose events need no checking and decode lazily. */
export class Engine implements Guard {
  now = Number.NEGATIVE_INFINITY
  notices: Notice[] = []
  findings: Findings | undefined = undefined
  /** Whether the notices of this moment come from `unban`. */
  unbanning = false
  /** Set while the state is shared. Of the nodes that come to one ban, it picks the one whose checks hear of it. */
  claim: ((notices: readonly Notice[]) => Promise<readonly Notice[]>) | undefined = undefined
  readonly shadow: boolean
  readonly stages: readonly Stage[]
  readonly allows: (source: string) => boolean
  readonly #listeners: readonly Stage[]
  readonly #clock: Clock
  readonly #canonical = memoized(canonicalAddress)
  #nextTick = Number.NEGATIVE_INFINITY
  #events = 0
  #allowed = 0

  constructor({ checks, allow, clock, shadow = false }: EngineOptions) {
    this.shadow = shadow
    this.stages = checks.map((check) => new Stage(check, this))
    this.#listeners = this.stages.filter(({ check }) => check.onDetection)
    this.allows = senderTest(allow ?? [])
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

  /** What each check has found out beforehand. It changes nothing, so events may be prepared in any order. */
  prepare(event: GuardEvent): Promise<unknown[]> {
    return Promise.all(this.allows(event.source) ? [] : this.stages.map((stage) => stage.prepare(event)))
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
    const verdict = this.#decide(mayBeIpv6(event.source) ? this.#respelled(event) : event)
    if (verdict.action === 'drop' || this.notices.length > 0 || this.findings) this.#complete(verdict, event)
    return verdict
  }

  tick(time?: EventInput['time']): readonly Notice[] {
    this.#advance(this.#timeOf(time))
    return this.#takeNotices()
  }

  bans(): (Ban & Owned)[] {
    return this.#gather((check) => check.bans?.())
  }

  alarms(): (Alarm & Owned)[] {
    return this.#gather((check) => check.alarms?.())
  }

  spammers(): (Spammer & Owned)[] {
    return this.#gather((check) => check.spammers?.(this.now))
  }

  unban(source: string): boolean {
    return this.unbanIn(this.stages, source)
  }

  unbanIn(stages: readonly Stage[], source: string): boolean {
    this.unbanning = true
    try {
      return stages.filter((stage) => stage.check.unban?.(canonicalAddress(source), stage)).length > 0
    } finally {
      this.unbanning = false
    }
  }

  /** Moves time on to the clock's, and returns it. The notices wait for the next verdict or tick. */
  catchUp(): number {
    this.#advance(this.#timeOf(undefined))
    return this.now
  }

  stats(): GuardStats {
    const checks = this.stages.map(({ check, shadow, dropCount, failed }) => ({
      name: check.name,
      dropped: shadow ? 0 : dropCount,
      shadowed: shadow ? dropCount : 0,
      failed,
      ...check.stats?.(),
    }))
    const dropped = this.stages.reduce((sum, { shadow, dropCount }) => sum + (shadow ? 0 : dropCount), 0)
    return { events: this.#events, passed: this.#events - dropped, dropped, allowed: this.#allowed, checks }
  }

  #gather<Item>(list: (check: Check) => Iterable<Item> | undefined): (Item & Owned)[] {
    return this.stages.flatMap(({ check, shadow }) =>
      Array.from(list(check) ?? [], (item) => ({ ...item, check: check.name, ...(shadow && { shadow }) })),
    )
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

  #respelled(event: GuardEvent): GuardEvent {
    const source = this.#canonical(event.source)
    return source === event.source ? event : new RenamedEvent(event, source)
  }

  #decide(event: GuardEvent): Verdict {
    const { source } = event
    if (this.allows(source)) {
      this.#showAllowed(event)
    } else {
      const stages = this.stages
      // Not for-of: its bytecode alone uses up the budget within which V8 inlines the checks.
      for (let index = 0; index < stages.length; index++) {
        const stage = stages[index] as Stage
        const verdict = stage.judge(event)
        if (verdict !== undefined) return stage.shadow ? this.#inShadow(event, verdict, index) : verdict
      }
    }
    return { action: 'pass', source }
  }

  #showAllowed(event: GuardEvent): void {
    this.#allowed++
    for (const stage of this.stages) if (stage.check.readsAllowed) stage.show(event)
  }

  #complete(verdict: Verdict, event: GuardEvent): void {
    if (this.#listeners.length > 0 && verdict.action === 'drop') this.#tellOfDrop(verdict, event)
    if (this.findings) Object.assign(verdict, this.findings)
    this.findings = undefined
    if (this.notices.length > 0) verdict.notices = this.#takeNotices()
  }

  /** A whole guard in shadow stops at the first drop, as it would for real. One check in shadow hands the event on. */
  #inShadow(event: GuardEvent, { action: _, source, ...shadow }: DropVerdict, index: number): Verdict {
    for (const stage of this.shadow ? [] : this.stages.slice(index + 1)) {
      const verdict = stage.judge(event)
      if (verdict && !stage.shadow) return verdict
    }
    return { action: 'pass', source, shadow }
  }

  /** A check that bans is heard once for each ban, and not for each event that the ban drops. */
  #tellOfDrop({ check, source, reason }: DropVerdict, event: GuardEvent): void {
    if (!this.stages.some((stage) => stage.check.name === check && stage.check.bans))
      this.#tell({ check, source, reason, event })
  }

  #tell(detection: Detection): void {
    for (const stage of this.#listeners)
      if (stage.check.name !== detection.check) stage.safely((check) => check.onDetection?.(detection, stage))
  }

  #tellOfBans(notices: readonly Notice[]): void {
    for (const { type, check, source, reason = '', renewed, shadow } of notices)
      if (type === 'banned' && !renewed && (!shadow || this.shadow)) this.#tell({ check, source, reason })
  }

  #takeNotices(): Notice[] {
    if (this.#listeners.length > 0 && this.notices.length > 0) {
      if (this.claim) void this.claim([...this.notices]).then((ours) => this.#tellOfBans(ours))
      else this.#tellOfBans([...this.notices])
    }
    const notices = this.notices
    this.notices = []
    // After a silence, several intervals close at once and report source by source.
    return notices.sort((a, b) => a.time - b.time)
  }
}
