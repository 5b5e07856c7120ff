import { type Duration, parseDuration } from '../lib/units.js'

export interface Clock {
  /** Returns the time in Unix seconds. */
  now(): number
}

export interface ManualClock extends Clock {
  advance(by: Duration): void
}

/** Creates a clock for tests, which moves only when `advance` is called. */
export function manualClock(start = 0): ManualClock {
  let milliseconds = Math.round(start * 1000)
  return {
    now: () => milliseconds / 1000,
    advance(by) {
      milliseconds += Math.round(parseDuration(by) * 1000)
    },
  }
}

const REUSES = 31

/**
 * The system time, with two differences.
 *
 * If the system time steps back, this clock continues from where it was, so no interval lasts an extra hour.
 *
 * Reading the system time costs three times as much as judging an event. After `tightLoop` readings in one millisecond,
 * each further reading is therefore cached for the next 31 calls, or until the event loop turns.
 */
export class SystemClock implements Clock {
  readonly #systemMilliseconds: () => number
  readonly #tightLoop: number
  #milliseconds = Number.NEGATIVE_INFINITY
  #seconds = Number.NEGATIVE_INFINITY
  #steppedBack = 0
  #readings = 0
  #reuses = 0
  #expiring = false

  constructor({ systemMilliseconds = (): number => Date.now(), tightLoop = 1000 } = {}) {
    this.#tightLoop = tightLoop
    this.#systemMilliseconds = systemMilliseconds
  }

  now(): number {
    if (this.#reuses > 0) this.#reuses--
    else this.#read()
    return this.#seconds
  }

  #read(): void {
    const reading = this.#systemMilliseconds() + this.#steppedBack
    if (reading > this.#milliseconds) {
      const tight = this.#readings >= this.#tightLoop && reading === this.#milliseconds + 1
      this.#milliseconds = reading
      this.#seconds = reading / 1000
      // If the tight loop continues into this millisecond, a tenth as many readings turn caching on again.
      this.#readings = tight ? Math.floor(0.9 * this.#tightLoop) : 0
      return
    }
    this.#steppedBack += this.#milliseconds - reading
    if (++this.#readings < this.#tightLoop) return
    this.#reuses = REUSES
    if (!this.#expiring) this.#expireSoon()
  }

  #expireSoon(): void {
    this.#expiring = true
    setImmediate(() => {
      this.#reuses = 0
      this.#expiring = false
    })
  }
}
