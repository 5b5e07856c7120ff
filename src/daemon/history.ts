/** Event counts for each of the most recent periods, oldest first. */
export interface Series {
  /** The length of one period. */
  readonly seconds: number
  readonly passed: readonly number[]
  readonly dropped: readonly number[]
}

const PERIODS = 60

/** Turns a pipeline's totals into counts for each period. */
export class History implements Series {
  readonly seconds: number
  readonly passed: number[] = new Array(PERIODS).fill(0)
  readonly dropped: number[] = new Array(PERIODS).fill(0)
  readonly #totals = { passed: 0, dropped: 0 }
  #period = 0

  constructor(seconds: number) {
    this.seconds = seconds
  }

  record(totals: Readonly<Record<'passed' | 'dropped', number>>, now: number): void {
    const period = Math.max(this.#period, Math.floor(now / this.seconds))
    const ended = Math.min(PERIODS, period - this.#period)
    for (const name of ['passed', 'dropped'] as const) {
      const counts = this[name]
      counts.splice(0, ended)
      counts.push(...new Array(ended).fill(0))
      counts[PERIODS - 1] = (counts[PERIODS - 1] as number) + totals[name] - this.#totals[name]
      this.#totals[name] = totals[name]
    }
    this.#period = period
  }
}
