const COLUMNS = 64

/** A histogram of a source's events over time. Its size is fixed, however long the log is. */
export class Timeline {
  readonly events: number[] = new Array(COLUMNS).fill(0)
  readonly dropped: number[] = new Array(COLUMNS).fill(0)
  #width = 1

  /** The width of a column in seconds. It grows by doubling, so that adjacent columns can be merged. */
  get width(): number {
    return this.#width
  }

  /** `elapsed` is in seconds since the start of the replay. */
  add(elapsed: number, dropped: boolean): void {
    this.widenTo(elapsed)
    const column = Math.floor(elapsed / this.#width)
    this.events[column] = (this.events[column] ?? 0) + 1
    if (dropped) this.dropped[column] = (this.dropped[column] ?? 0) + 1
  }

  widenTo(elapsed: number): void {
    for (; elapsed >= this.#width * COLUMNS; this.#width *= 2) {
      for (const counts of [this.events, this.dropped]) {
        for (let column = 0; column < COLUMNS; column++)
          counts[column] = (counts[2 * column] ?? 0) + (counts[2 * column + 1] ?? 0)
      }
    }
  }
}
