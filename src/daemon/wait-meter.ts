/** Measures how long an input waits for its outputs. Waits that overlap, such as those of two connections, count once. */
export class WaitMeter {
  readonly #now: () => number
  #waits = 0
  #since = 0
  #seconds = 0

  constructor(now = (): number => performance.now() / 1000) {
    this.#now = now
  }

  /** Returns the function that ends this wait. */
  begin(): () => void {
    if (this.#waits++ === 0) this.#since = this.#now()
    return () => {
      if (--this.#waits === 0) this.#seconds += this.#now() - this.#since
    }
  }

  stats(): { readonly waiting: boolean; readonly wait_seconds: number } {
    const waiting = this.#waits > 0
    return { waiting, wait_seconds: this.#seconds + (waiting ? this.#now() - this.#since : 0) }
  }
}
