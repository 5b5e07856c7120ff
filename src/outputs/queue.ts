import { setTimeout as sleep } from 'node:timers/promises'
import { causeOf } from '../lib/system-error.js'
import { waitAtMost } from '../lib/wait.js'

/** The destination that a queue delivers to. */
export interface Sink {
  /** Such as `file /var/log/kept.log`. It must not contain secrets. */
  readonly name: string
  /** The maximum number of items in one `send` call. */
  readonly batch: number
  /** Roughly the most bytes in one `send` call, if the sink can take more than the default. */
  readonly batchBytes?: number
  /** Throws `Rejected` to discard the batch, or any other error to have the same batch retried. */
  send(batch: readonly Buffer[]): Promise<void>
  /** Statistics for `status` and for the metrics that the output's kind declares. */
  stats?(): Readonly<Record<string, unknown>>
  reopen?(): void
  /** Also makes a `send` in flight fail. */
  close(): void
}

/** Thrown when the receiver will never accept a batch, so it must not be retried. */
export class Rejected extends Error {}

export interface QueueStatus {
  readonly name: string
  /** offered = sent + lost + queued. */
  readonly sent: number
  readonly lost: number
  readonly queued: number
  readonly problem?: string | undefined
  /** The sink's own statistics. */
  readonly [stat: string]: unknown
}

export const DEFAULT_QUEUE_BYTES = 32 * 1024 * 1024
/** The approximate memory overhead of a Buffer, in bytes. */
const ITEM_OVERHEAD = 128
const BATCH_BYTES = 256 * 1024
const FIRST_RETRY_MILLISECONDS = 100
const MAX_RETRY_MILLISECONDS = 2000

/** Delivers items in order and in batches, retries indefinitely, and counts the items that are lost. */
export class Queue {
  /**
   * `taken` counts the items enqueued, and `done` the items delivered or rejected. Everything enqueued up to a moment
   * is finished once `done` reaches the value that `taken` had at that moment.
   */
  taken = 0
  done = 0
  /** The sink's name, with a number if an earlier output in the same list has that name too. */
  name: string
  #sink: Sink
  #limit: number
  readonly #report: (message: string, topic: string) => void
  #items: Buffer[] = []
  #next = 0
  #bytes = 0
  #sent = 0
  #lost = 0
  #problem: string | undefined
  #pumping: Promise<void> | undefined
  #waiting: (() => void)[] = []
  /** For each queued item that `push` was told is deferrable, the value of `taken` after it was pushed. */
  #deferrable: number[] = []
  #closed = false
  /** Called whenever a batch has left the queue. */
  onProgress: (() => void) | undefined

  constructor(sink: Sink, limit: number, report: (message: string, topic: string) => void) {
    this.#sink = sink
    this.name = sink.name
    this.#limit = limit
    this.#report = (message, topic) => report(`${this.name}: ${message}`, `${this.name} ${topic}`)
  }

  get sinkName(): string {
    return this.#sink.name
  }

  /** True when the queue is at least half full. The other half is reserved for inputs that cannot wait. */
  get backpressure(): boolean {
    return this.#bytes >= this.#limit / 2
  }

  /**
   * True when the next batch is ready behind the one in flight, so that more deferrable items would only lengthen the
   * wait. Other items cannot keep them out: deferrable items may always take half of the queue's content.
   */
  get busy(): boolean {
    const queued = this.#items.length - this.#next
    return (queued >= 2 * this.#sink.batch || this.#bytes >= 2 * BATCH_BYTES) && this.#deferrable.length * 2 > queued
  }

  status(): QueueStatus {
    return {
      ...this.#sink.stats?.(),
      name: this.name,
      sent: this.#sent,
      lost: this.#lost,
      queued: this.#items.length - this.#next,
      problem: this.#problem,
    }
  }

  hasRoom(): boolean {
    return this.#bytes < this.#limit
  }

  /** An item is deferrable if its input could have kept it, as a file does. */
  push(item: Buffer, deferrable = false): void {
    this.#items.push(item)
    this.#bytes += item.length + ITEM_OVERHEAD
    this.taken++
    if (deferrable) this.#deferrable.push(this.taken)
    this.#pumping ??= this.#pump()
  }

  lose(count: number, why: string): void {
    this.#lost += count
    this.#report(`losing messages, because ${why}`, 'loss')
  }

  drained(): Promise<void> {
    return this.backpressure ? new Promise((resolve) => this.#waiting.push(resolve)) : Promise.resolve()
  }

  reopen(): void {
    this.#sink.reopen?.()
  }

  /** Sends the queued items to a new sink, for example when a reload corrects the address of an unreachable one. */
  redirect(sink: Sink, limit: number): void {
    const old = this.#sink
    this.#sink = sink
    this.#limit = limit
    this.#problem = undefined
    old.close()
  }

  /** Keeps delivering for up to `seconds`. Items that remain are counted as lost, but not as `done`. */
  async close(seconds: number): Promise<void> {
    await waitAtMost(seconds * 1000, this.#pumping)
    this.#closed = true
    this.#sink.close()
    const left = this.#items.length - this.#next
    this.#lost += left
    if (left > 0) this.#report(`closed with ${left} undelivered`, 'closed')
    this.#remove(left, this.#bytes)
  }

  async #pump(): Promise<void> {
    // Wait so that the items that arrive in one event loop turn are batched together.
    await new Promise(setImmediate)
    while (this.#next < this.#items.length) {
      let bytes = 0
      let end = this.#next
      const last = Math.min(this.#items.length, end + this.#sink.batch)
      const { batchBytes = BATCH_BYTES } = this.#sink
      while (end < last && bytes < batchBytes) bytes += (this.#items[end++] as Buffer).length + ITEM_OVERHEAD
      const batch = this.#items.slice(this.#next, end)
      await this.#deliver(batch)
      if (this.#closed) break
      this.done += batch.length
      this.#remove(batch.length, bytes)
    }
    this.#pumping = undefined
  }

  async #deliver(batch: readonly Buffer[]): Promise<void> {
    for (let wait = FIRST_RETRY_MILLISECONDS; !this.#closed; wait = Math.min(2 * wait, MAX_RETRY_MILLISECONDS)) {
      const sink = this.#sink
      try {
        await sink.send(batch)
        if (this.#closed) return
        if (this.#problem !== undefined) this.#report('delivering again', 'recovery')
        this.#problem = undefined
        this.#sent += batch.length
        return
      } catch (error) {
        if (this.#closed || sink !== this.#sink) continue
        this.#problem = causeOf(error)
        if (error instanceof Rejected) return this.lose(batch.length, this.#problem)
        this.#report(`${this.#problem}; trying again`, 'failure')
        await sleep(wait, undefined, { ref: false })
      }
    }
  }

  #remove(count: number, bytes: number): void {
    this.#next += count
    this.#bytes -= bytes
    if (this.#next * 2 >= this.#items.length) {
      this.#items = this.#items.slice(this.#next)
      this.#next = 0
    }
    if (!this.backpressure) for (const wake of this.#waiting.splice(0)) wake()
    this.#deferrable.splice(0, firstAbove(this.#deferrable, this.done))
    this.onProgress?.()
  }
}

function firstAbove(ascending: readonly number[], limit: number): number {
  const index = ascending.findIndex((value) => value > limit)
  return index < 0 ? ascending.length : index
}
