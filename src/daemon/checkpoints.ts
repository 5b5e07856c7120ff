import type { Offsets } from '../inputs/input.js'
import type { Queue } from '../outputs/queue.js'

type Progress = Pick<Queue, 'taken' | 'done'>

/** Delays storing each offset until the outputs have delivered the lines before it, so that a crash loses no lines. */
export class Checkpoints implements Offsets {
  readonly known: Map<string, unknown>
  readonly #queues: () => readonly Progress[]
  #newest = new Map<string, unknown>()
  #waiting: { readonly offsets: Map<string, unknown>; readonly behind: ReadonlyMap<Progress, number> } | undefined

  constructor(stored: Map<string, unknown>, queues: () => readonly Progress[]) {
    this.known = stored
    this.#queues = queues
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
    this.#waiting = { offsets: this.#newest, behind: new Map(this.#queues().map((queue) => [queue, queue.taken])) }
    this.#newest = new Map()
    return [...safe, ...this.#release()]
  }

  #release(): (readonly [string, unknown])[] {
    const waiting = this.#waiting
    if (!waiting || this.#queues().some((queue) => queue.done < (waiting.behind.get(queue) ?? 0))) return []
    this.#waiting = undefined
    return [...waiting.offsets]
  }
}
