import type { Offsets, OutputProgress } from '../inputs/input.js'

/** Delays storing each offset until the outputs have delivered the lines before it, so that a crash loses no lines. */
export class Checkpoints implements Offsets {
  readonly known: Map<string, unknown>
  readonly #outputs: Pick<OutputProgress, 'receipt'>
  #newest = new Map<string, unknown>()
  #waiting: { readonly offsets: Map<string, unknown>; readonly isDelivered: () => boolean } | undefined

  constructor(stored: Map<string, unknown>, outputs: Pick<OutputProgress, 'receipt'>) {
    this.known = stored
    this.#outputs = outputs
  }

  set(key: string, offset: unknown): void {
    if (offset === undefined) this.known.delete(key)
    else this.known.set(key, offset)
    this.#newest.set(key, offset)
  }

  /** Returns the offsets that are now safe to store, oldest first. */
  take(): (readonly [string, unknown])[] {
    const safe = this.#release()
    if (this.#waiting || this.#newest.size === 0) return safe
    this.#waiting = { offsets: this.#newest, isDelivered: this.#outputs.receipt() }
    this.#newest = new Map()
    return [...safe, ...this.#release()]
  }

  #release(): (readonly [string, unknown])[] {
    const waiting = this.#waiting
    if (!waiting?.isDelivered()) return []
    this.#waiting = undefined
    return [...waiting.offsets]
  }
}
