import { messageOf } from '../lib/text.js'
import type { Check, CheckContext, Drop, SavedSource } from './check.js'
import { refuseAsync } from './check.js'
import type { GuardEvent } from './event.js'
import type { Notice, NoticeInput } from './notice.js'
import type { DropVerdict, Findings } from './verdict.js'

const SECONDS_BETWEEN_FAILURE_NOTICES = 60
/** In place of what `prepare` would have given. The check then does not try again by itself. */
const FAILED = Symbol()

/** What a stage needs of its guard. */
interface StageHost {
  readonly now: number
  readonly shadow: boolean
  readonly notices: Notice[]
  findings: Findings | undefined
  allows(source: string): boolean
}

/** One check's place in a guard. A check that throws drops nothing: a bug must not block the innocent. */
export class Stage implements CheckContext {
  readonly check: Check
  /** Its own setting, or the guard's. */
  readonly shadow: boolean
  /** Drops, or in shadow those that it would have made. */
  dropCount = 0
  failed = 0
  prepared: unknown
  /** Set while the state is shared. It is told of each source that gets a notice. */
  onChange: ((source: string) => void) | undefined
  readonly #engine: StageHost
  #nextTick = Number.NEGATIVE_INFINITY
  #nextFailureNotice = Number.NEGATIVE_INFINITY

  constructor(check: Check, engine: StageHost) {
    this.check = check
    this.shadow = engine.shadow || check.shadow === true
    this.#engine = engine
  }

  get now(): number {
    return this.#engine.now
  }

  readonly notify = ({ type, source, time = this.now, ...details }: NoticeInput): void => {
    this.onChange?.(source)
    this.#engine.notices.push({
      type,
      source,
      time,
      check: this.check.name,
      ...details,
      ...(this.shadow && { shadow: true }),
    })
  }

  readonly report = (findings: Findings): void => {
    const earlier = this.#engine.findings
    this.#engine.findings = earlier ? { ...earlier, ...findings } : findings
    if (earlier?.fields && findings.fields)
      Object.assign(this.#engine.findings, { fields: { ...earlier.fields, ...findings.fields } })
  }

  readonly allows = (source: string): boolean => this.#engine.allows(source)

  judge(event: GuardEvent): DropVerdict | undefined {
    try {
      const drop = this.prepared === FAILED ? undefined : this.check.judge(event, this)
      return drop ? this.#verdict(event.source, drop) : undefined
    } catch (error) {
      this.#fail(event.source, error)
      return undefined
    }
  }

  async prepare(event: GuardEvent): Promise<unknown> {
    try {
      return await this.check.prepare?.(event)
    } catch (error) {
      this.#fail(event.source, error)
      return FAILED
    }
  }

  /** Shows the check an event that it may not drop. */
  show(event: GuardEvent): void {
    if (this.judge(event)) this.dropCount--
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

  /** For calls such as `save` and `restore`: one broken check must not cost the others their state. */
  safely<Result>(call: (check: Check) => Result): Result | undefined {
    try {
      return call(this.check)
    } catch (error) {
      this.#fail('', error)
      return undefined
    }
  }

  /** What the check would store: of one source, or of all. */
  saved(source?: string): SavedSource[] {
    return this.safely((check) => [...(check.save?.(source) ?? [])]) ?? []
  }

  /** Takes over a ban that was saved `age` seconds ago, where the counts are shared. */
  mergeBan(saved: SavedSource, age: number): void {
    this.safely((check) => (check.mergeBan ? check.mergeBan(saved, age, this) : check.restore?.(saved, this)))
  }

  #verdict(source: string, drop: Drop): DropVerdict {
    const { reason, rule } = drop
    if (typeof reason !== 'string') {
      refuseAsync(drop, 'judge')
      throw new TypeError('judge must return { reason } or nothing')
    }
    this.dropCount++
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
