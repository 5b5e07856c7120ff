import { canonicalAddress, mayBeIpv6 } from './address.js'
import type { Ban, Check, CheckContext, Drop } from './check.js'
import { type Clock, SystemClock } from './clock.js'
import { type EventInput, type GuardEvent, toGuardEvent, toSeconds, withSource } from './event.js'
import { memoized } from './keyed-table.js'
import type { Notice, NoticeInput } from './notice.js'
import { SenderMap } from './sender-map.js'
import { messageOf } from './text.js'
import type { DropVerdict, Verdict } from './verdict.js'

export interface GuardOptions {
  /** Run in order. The first drop decides. */
  readonly checks: readonly Check[]
  /** Addresses, networks and source names that are never dropped and never banned. */
  readonly allow?: readonly string[] | undefined
  /** Gives the time of events that carry none. Defaults to the system's. */
  readonly clock?: Clock | undefined
}

export interface CheckStats {
  readonly name: string
  readonly dropped: number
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

export interface Guard {
  check(event: EventInput): Verdict
  /** Moves time on without an event, so that bans end and alarms close in silence too. */
  tick(time?: EventInput['time']): readonly Notice[]
  bans(): (Ban & { readonly check: string })[]
  stats(): GuardStats
}

const SECONDS_BETWEEN_FAILURE_NOTICES = 60

/** The guard, with an entrance for our own formats, whose events need no checking and decode lazily. */
export class Engine implements Guard {
  now = Number.NEGATIVE_INFINITY
  notices: Notice[] = []
  readonly #stages: readonly Stage[]
  readonly #allowList: SenderMap<true> | undefined
  readonly #clock: Clock
  readonly #canonical = memoized(canonicalAddress)
  #nextTick = Number.NEGATIVE_INFINITY
  #events = 0
  #allowed = 0

  constructor({ checks, allow, clock }: GuardOptions) {
    this.#stages = checks.map((check) => new Stage(check, this))
    this.#allowList = allow?.length ? new SenderMap(allow.map((sender) => [sender, true])) : undefined
    this.#clock = clock ?? new SystemClock()
  }

  check(input: EventInput): Verdict {
    return this.judge(toGuardEvent(input), this.#timeOf(input.time))
  }

  judge(event: GuardEvent, time: number): Verdict {
    this.#advance(time)
    this.#events++
    const verdict = this.#decide(mayBeIpv6(event.source) ? this.#respelled(event) : event)
    if (this.notices.length > 0) verdict.notices = this.#takeNotices()
    return verdict
  }

  tick(time?: EventInput['time']): readonly Notice[] {
    this.#advance(this.#timeOf(time))
    return this.#takeNotices()
  }

  allows(source: string): boolean {
    return this.#allowList?.get(source) === true
  }

  bans(): (Ban & { readonly check: string })[] {
    return this.#stages.flatMap(({ check }) =>
      Array.from(check.bans?.() ?? [], (ban) => ({ ...ban, check: check.name })),
    )
  }

  stats(): GuardStats {
    const checks = this.#stages.map(({ check, dropped, failed }) => ({
      name: check.name,
      dropped,
      failed,
      ...check.stats?.(),
    }))
    const dropped = this.#stages.reduce((sum, stage) => sum + stage.dropped, 0)
    return { events: this.#events, passed: this.#events - dropped, dropped, allowed: this.#allowed, checks }
  }

  #timeOf(time: EventInput['time']): number {
    return toSeconds(time ?? this.#clock.now())
  }

  #advance(time: number): void {
    if (time > this.now) this.now = time
    if (this.now >= this.#nextTick) this.#tickStages()
  }

  #tickStages(): void {
    this.#nextTick = Math.min(...this.#stages.map((stage) => stage.tick()))
  }

  #respelled(event: GuardEvent): GuardEvent {
    const source = this.#canonical(event.source)
    return source === event.source ? event : withSource(event, source)
  }

  #decide(event: GuardEvent): Verdict {
    const { source } = event
    if (this.allows(source)) {
      this.#allowed++
    } else {
      const stages = this.#stages
      // Not for-of: its bytecode alone uses up the budget within which V8 inlines the checks.
      for (let index = 0; index < stages.length; index++) {
        const verdict = (stages[index] as Stage).judge(event)
        if (verdict !== undefined) return verdict
      }
    }
    return { action: 'pass', source }
  }

  #takeNotices(): Notice[] {
    const notices = this.notices
    this.notices = []
    // After a silence, several intervals close at once and report source by source.
    return notices.sort((a, b) => a.time - b.time)
  }
}

/** One check's place in a guard. A check that throws drops nothing: a bug must not block the innocent. */
class Stage implements CheckContext {
  readonly check: Check
  dropped = 0
  failed = 0
  readonly #engine: Engine
  #nextTick = Number.NEGATIVE_INFINITY
  #nextFailureNotice = Number.NEGATIVE_INFINITY

  constructor(check: Check, engine: Engine) {
    this.check = check
    this.#engine = engine
  }

  get now(): number {
    return this.#engine.now
  }

  readonly notify = ({ type, source, time = this.now, ...details }: NoticeInput): void => {
    this.#engine.notices.push({ type, source, time, check: this.check.name, ...details })
  }

  readonly allows = (source: string): boolean => this.#engine.allows(source)

  judge(event: GuardEvent): DropVerdict | undefined {
    try {
      const drop = this.check.judge(event, this)
      return drop ? this.#verdict(event.source, drop) : undefined
    } catch (error) {
      this.#fail(event.source, error)
      return undefined
    }
  }

  tick(): number {
    if (this.now < this.#nextTick) return this.#nextTick
    try {
      const next = this.check.tick ? this.check.tick(this) : Number.POSITIVE_INFINITY
      // A tick that names no time is called again for the next event.
      this.#nextTick = Number.isNaN(Number(next)) ? this.now : next
    } catch (error) {
      this.#fail('', error)
    }
    return this.#nextTick
  }

  #verdict(source: string, drop: Drop): DropVerdict {
    const { reason, rule } = drop
    if (typeof reason !== 'string') {
      // Its rejection would otherwise end the process.
      if (drop instanceof Promise) drop.catch(() => undefined)
      throw new TypeError('judge must return { reason } or nothing, and cannot be async')
    }
    this.dropped++
    const check = this.check.name
    return rule === undefined
      ? { action: 'drop', source, check, reason }
      : { action: 'drop', source, check, rule, reason }
  }

  #fail(source: string, error: unknown): void {
    this.failed++
    if (this.now < this.#nextFailureNotice) return
    this.#nextFailureNotice = this.now + SECONDS_BETWEEN_FAILURE_NOTICES
    this.notify({ type: 'check-failed', source, reason: messageOf(error) })
  }
}
