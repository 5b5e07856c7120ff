/** Tracks work that has begun, so that a shutdown can wait for it. */
export class InFlight {
  readonly #running = new Set<Promise<void>>()

  /** Returns the function to call when the work has ended. */
  begin(): () => void {
    let end: () => void
    const work = new Promise<void>((resolve) => {
      end = resolve
    })
    this.#running.add(work)
    return () => {
      this.#running.delete(work)
      end()
    }
  }

  /** Resolves when the work that has begun so far has ended. */
  async finished(): Promise<void> {
    await Promise.all(this.#running)
  }
}
