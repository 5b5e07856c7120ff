import type { Logger } from '../lib/logger.js'
import type { Prepared } from '../lib/reload.js'
import { takeFirst } from '../lib/reload.js'
import { uniqueNames } from '../lib/unique-names.js'
import type { Configured, Kind } from '../options/kind.js'
import { sameComponent } from '../options/kind.js'
import type { Encoder, Output, OutputKind } from '../outputs/kind.js'
import type { QueueStatus } from '../outputs/queue.js'
import { DEFAULT_QUEUE_BYTES, Queue } from '../outputs/queue.js'
import type { ComponentReport } from './report.js'

export interface RunningOutput<SomeKind extends Kind, Item> extends Configured<SomeKind> {
  readonly encode: Encoder<Item>
  readonly queue: Queue
}

type ConfiguredOutput<Item> = Configured<OutputKind<unknown, Item>>

/** A list of outputs or of notifiers. A reload can change the list without losing what is queued. */
export class OutputSet<Item, SomeKind extends OutputKind<unknown, Item> = OutputKind<unknown, Item>> {
  running: readonly RunningOutput<SomeKind, Item>[] = []
  readonly #log: Logger
  readonly #closing = new Set<Promise<void>>()

  constructor(log: Logger) {
    this.#log = log
  }

  async prepare(wanted: readonly Configured<SomeKind>[], drainSeconds: number): Promise<Prepared> {
    const unused = [...this.running]
    const kept = wanted.map((each) => takeFirst(unused, (running) => sameComponent(running, each)))
    const opened: (Output<Item> | undefined)[] = []
    const abandon = (): void => {
      for (const output of opened) output?.sink.close()
    }
    try {
      for (const [index, { kind, options }] of wanted.entries())
        opened.push(kept[index] ? undefined : await kind.open(options))
    } catch (error) {
      abandon()
      throw error
    }
    const commit = (): void => {
      this.running = wanted.map((each, index) => {
        const output = opened[index]
        if (!output) return kept[index] as RunningOutput<SomeKind, Item>
        const inherited = takeFirst(unused, (old) => canShareQueue(old, each))?.queue
        const bytes = (each.options as { readonly queue?: number }).queue ?? DEFAULT_QUEUE_BYTES
        inherited?.redirect(output.sink, bytes)
        const queue = inherited ?? new Queue(output.sink, bytes, (message, topic) => this.#log.warn(message, topic))
        return { ...each, encode: output.encode, queue }
      })
      // A sink's name omits secrets such as a URL's path, so two sinks can have the same name.
      const names = uniqueNames(this.running.map(({ queue }) => queue.sinkName))
      for (const [index, { queue }] of this.running.entries()) queue.name = names[index] as string
      for (const { queue } of unused) {
        const closed = queue.close(drainSeconds).then(() => void this.#closing.delete(closed))
        this.#closing.add(closed)
      }
    }
    return { commit, abandon }
  }

  report(): ComponentReport<QueueStatus>[] {
    return this.running.map(({ kind, queue }) => ({ status: queue.status(), metrics: kind.metrics }))
  }

  reopen(): void {
    for (const { queue } of this.running) queue.reopen()
  }

  async close(drainSeconds: number): Promise<void> {
    await Promise.all([...this.running.map(({ queue }) => queue.close(drainSeconds)), ...this.#closing])
  }
}

function canShareQueue<Item>(a: ConfiguredOutput<Item>, b: ConfiguredOutput<Item>): boolean {
  return a.kind === b.kind && a.kind.queueKey?.(a.options) === b.kind.queueKey?.(b.options)
}
