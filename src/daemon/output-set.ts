import type { Output } from '../outputs/open.js'
import { Queue } from '../outputs/queue.js'
import type { Log } from './log.js'

export interface OutletKind<Options, Encode> {
  open(options: Options): Promise<Output<Encode>> | Output<Encode>
  /** Outlets of one shape can take each other's queued items. */
  shapeOf(options: Options): string
  queueBytes(options: Options): number
}

export interface Running<Options, Encode> {
  readonly options: Options
  readonly encode: Encode
  readonly queue: Queue
}

/** A change that is ready, and cannot fail any more. */
export interface Prepared {
  commit(): void
  abandon(): void
}

export function sameOptions(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b)
}

/** Removes the first item that fits, and returns it. */
export function takeFirst<Item>(items: Item[], fits: (item: Item) => boolean): Item | undefined {
  const index = items.findIndex(fits)
  return index < 0 ? undefined : items.splice(index, 1)[0]
}

/** A list of outputs, or of destinations for notices, that a reload can change without losing what is queued. */
export class OutputSet<Options, Encode> {
  running: readonly Running<Options, Encode>[] = []
  readonly #kind: OutletKind<Options, Encode>
  readonly #log: Log
  readonly #closing = new Set<Promise<void>>()

  constructor(kind: OutletKind<Options, Encode>, log: Log) {
    this.#kind = kind
    this.#log = log
  }

  async prepare(wanted: readonly Options[], drainSeconds: number): Promise<Prepared> {
    const kind = this.#kind
    const spare = [...this.running]
    const kept = wanted.map((options) => takeFirst(spare, (each) => sameOptions(each.options, options)))
    const opened: (Output<Encode> | undefined)[] = []
    const abandon = (): void => {
      for (const output of opened) output?.sink.close()
    }
    try {
      for (const [index, options] of wanted.entries()) opened.push(kept[index] ? undefined : await kind.open(options))
    } catch (error) {
      abandon()
      throw error
    }
    const commit = (): void => {
      this.running = wanted.map((options, index) => {
        const output = opened[index]
        if (!output) return kept[index] as Running<Options, Encode>
        const inherited = takeFirst(spare, (each) => kind.shapeOf(each.options) === kind.shapeOf(options))?.queue
        inherited?.redirect(output.sink, kind.queueBytes(options))
        const queue =
          inherited ??
          new Queue(output.sink, kind.queueBytes(options), (message, topic) => this.#log.warn(message, topic))
        return { options, encode: output.encode, queue }
      })
      for (const { queue } of spare) {
        const closed = queue.close(drainSeconds).then(() => void this.#closing.delete(closed))
        this.#closing.add(closed)
      }
    }
    return { commit, abandon }
  }

  reopen(): void {
    for (const { queue } of this.running) queue.reopen()
  }

  async close(drainSeconds: number): Promise<void> {
    await Promise.all([...this.running.map(({ queue }) => queue.close(drainSeconds)), ...this.#closing])
  }
}
