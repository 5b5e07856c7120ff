const now = (): number => performance.now() / 1000

/** Measures how long an input waits for its outputs. Waits that overlap, such as those of two connections, count once. */
export class WaitMeter {
  #waits = 0
  #since = 0
  #seconds = 0

  /** Returns the function that ends this wait. */
  begin(): () => void {
    if (this.#waits++ === 0) this.#since = now()
    return () => {
      if (--this.#waits === 0) this.#seconds += now() - this.#since
    }
  }

  stats(): { readonly waiting: boolean; readonly wait_seconds: number } {
    const waiting = this.#waits > 0
    return { waiting, wait_seconds: this.#seconds + (waiting ? now() - this.#since : 0) }
  }
}
