/** The intervals that ended between two ticks. */
export interface Ended {
  readonly count: number
  /** Returns when the nth of these intervals ended, counting from 1. */
  at(nth: number): number
}

/**
 * Divides time into intervals that are aligned to the Unix epoch, so that nodes and replays agree on the boundaries.
 */
export class Intervals {
  /** When the current interval ends. */
  end = Number.NEGATIVE_INFINITY
  // Whole milliseconds keep every boundary exact: 3 × 0.1 is not 0.3.
  readonly #milliseconds: number
  #current: number | undefined

  constructor(seconds: number) {
    this.#milliseconds = Math.round(seconds * 1000)
  }

  advance(now: number): Ended {
    let index = Math.floor((now * 1000) / this.#milliseconds)
    if (this.#start(index + 1) <= now) index++
    else if (this.#start(index) > now) index--
    const previous = this.#current ?? index
    this.#current = Math.max(index, previous)
    this.end = this.#start(this.#current + 1)
    return { count: this.#current - previous, at: (nth) => this.#start(previous + nth) }
  }

  #start(index: number): number {
    return (index * this.#milliseconds) / 1000
  }
}
