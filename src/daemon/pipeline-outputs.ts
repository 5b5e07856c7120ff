import type { PipelinePlan } from '../config/plan.js'
import type { Message } from '../core/message.js'
import type { Verdict } from '../core/verdict.js'
import type { OutputProgress } from '../inputs/input.js'
import type { Logger } from '../lib/logger.js'
import type { Prepared } from '../lib/reload.js'
import type { JudgedMessage } from '../outputs/kind.js'
import type { Queue, QueueStatus } from '../outputs/queue.js'
import { OutputSet } from './output-set.js'
import type { ComponentReport } from './report.js'

export type OutputStatus = QueueStatus & { readonly takes: 'passed' | 'dropped' }

/**
 * What an input does while an output is behind. One that is `unable` to wait loses what does not fit. One that `waits`
 * honours backpressure. One that `defers` keeps its messages until the outputs are no longer busy.
 */
export type Waiting = 'unable' | 'waits' | 'defers'

/** A pipeline's outputs for passed and for dropped messages. Only the former can hold an input back. */
export class PipelineOutputs implements OutputProgress {
  readonly #pipeline: string
  readonly #passed: OutputSet<JudgedMessage>
  readonly #dropped: OutputSet<JudgedMessage>
  readonly #progressListeners: (() => void)[] = []
  /** The queues of the outputs for passed messages. */
  #queues: readonly Queue[] = []

  constructor(pipeline: string, log: Logger) {
    this.#pipeline = pipeline
    this.#passed = new OutputSet(log)
    this.#dropped = new OutputSet(log)
  }

  get takesDropped(): boolean {
    return this.#dropped.running.length > 0
  }

  get backpressure(): boolean {
    return this.#queues.some((queue) => queue.backpressure)
  }

  get busy(): boolean {
    return this.#queues.some((queue) => queue.busy)
  }

  async drained(): Promise<void> {
    while (this.backpressure) await Promise.all(this.#queues.map((queue) => queue.drained()))
  }

  receipt(): () => boolean {
    const taken = new Map(this.#queues.map((queue) => [queue, queue.taken]))
    return () => this.#queues.every((queue) => queue.done >= (taken.get(queue) ?? 0))
  }

  onProgress(listener: () => void): void {
    this.#progressListeners.push(listener)
  }

  deliver(message: Message, verdict: Verdict, time: number, waiting: Waiting): void {
    for (const { queue, encode } of (verdict.action === 'drop' ? this.#dropped : this.#passed).running) {
      const fits = waiting !== 'unable' || queue.hasRoom()
      const item = fits ? encode({ pipeline: this.#pipeline, message, verdict, time }) : 'its queue is full'
      if (typeof item === 'string') queue.lose(1, item)
      else if (item) queue.push(item, waiting === 'defers')
    }
  }

  /** Opens the outputs of a plan. The old ones keep running until the commit. */
  async prepare(plan: PipelinePlan, drainSeconds: number): Promise<Prepared> {
    const passed = await this.#passed.prepare(plan.outputs, drainSeconds)
    const dropped = await this.#dropped.prepare(plan.dropped, drainSeconds).catch((error: unknown) => {
      passed.abandon()
      throw error
    })
    return {
      commit: () => {
        passed.commit()
        dropped.commit()
        this.#queues = this.#passed.running.map(({ queue }) => queue)
        for (const queue of this.#queues) queue.onProgress = () => this.#reportProgress()
        this.#reportProgress()
      },
      abandon() {
        passed.abandon()
        dropped.abandon()
      },
    }
  }

  reopen(): void {
    this.#passed.reopen()
    this.#dropped.reopen()
  }

  async close(drainSeconds: number): Promise<void> {
    await Promise.all([this.#passed.close(drainSeconds), this.#dropped.close(drainSeconds)])
  }

  report(): ComponentReport<OutputStatus>[] {
    const reportOf = (
      outputs: OutputSet<JudgedMessage>,
      takes: OutputStatus['takes'],
    ): ComponentReport<OutputStatus>[] =>
      outputs.report().map(({ status, metrics }) => ({ status: { ...status, takes }, metrics }))
    return [...reportOf(this.#passed, 'passed'), ...reportOf(this.#dropped, 'dropped')]
  }

  #reportProgress(): void {
    for (const listener of this.#progressListeners.splice(0)) listener()
  }
}
