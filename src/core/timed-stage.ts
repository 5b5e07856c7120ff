import type { CheckStats } from './check.js'
import type { GuardEvent } from './event.js'
import { Stage } from './stage.js'
import type { DropVerdict } from './verdict.js'

/** Reading the timer costs more than most checks do, so only one event in this many is timed. */
const TIMED_ONE_IN = 64

/** A stage that also reports how many events it judged, and an estimate of the time that they took. */
export class TimedStage extends Stage {
  #events = 0
  #unread = 0
  #milliseconds = 0

  override judge(event: GuardEvent): DropVerdict | undefined {
    if (++this.#events % TIMED_ONE_IN !== 0) return super.judge(event)
    const start = performance.now()
    const verdict = super.judge(event)
    this.#milliseconds += performance.now() - start
    return verdict
  }

  override countUnread(source: string, count: number): boolean {
    this.#unread += count
    return super.countUnread(source, count)
  }

  override stats(): CheckStats {
    return {
      ...super.stats(),
      events: this.#events + this.#unread,
      seconds: (this.#milliseconds * TIMED_ONE_IN) / 1000,
    }
  }
}
