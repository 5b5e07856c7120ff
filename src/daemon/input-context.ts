import type { CheckKind } from '../checks/kind.js'
import type { Check } from '../core/check.js'
import type { CheckTraits } from '../core/check-traits.js'
import type { Message } from '../core/message.js'
import type { PassVerdict, Verdict } from '../core/verdict.js'
import type { Input, InputContext, Lag, Offsets, OutputProgress } from '../inputs/input.js'
import type { Block } from '../io/udp/listener.js'
import type { UdpStatus } from '../io/udp/status.js'
import type { Log } from './log.js'
import { WaitMeter } from './wait-meter.js'

export interface Counts {
  /** passed + dropped + refused. */
  readonly received: number
  readonly passed: number
  readonly dropped: number
  readonly refused: number
}

export interface InputStatus extends Counts, Lag, Partial<UdpStatus> {
  readonly name: string
  /** Whether the input is waiting for a slow output, and for how long it has done so in all. */
  readonly waiting: boolean
  readonly wait_seconds: number
  readonly problem?: string | undefined
  /** The input's own statistics. */
  readonly [stat: string]: unknown
}

/** What an input context needs from its pipeline. */
export interface Downstream
  extends Pick<
    InputContext,
    'offsets' | 'findCheck' | 'traitsOf' | 'isDisabled' | 'blockOn' | 'watchBlocks' | 'judge' | 'forward' | 'hasBan'
  > {
  readonly name: string
  readonly outputs: OutputProgress & Pick<InputContext, 'backpressure' | 'drained'>
  /** Returns undefined if the message passed the checks but then turned out to be invalid. */
  process(message: Message, canWait: boolean): Verdict | undefined
  /** Like `process`, but first waits for the checks' asynchronous lookups. The message must be valid. */
  processAsync(message: Message, canWait: boolean): Promise<Verdict>
}

/** Connects one input to its pipeline, and counts the input's messages. */
export class CountingInputContext implements InputContext {
  input: Input | undefined
  readonly #label: string
  readonly #pipeline: Downstream
  readonly #log: Log
  readonly #pending = new Set<Promise<Verdict>>()
  readonly #waits = new WaitMeter()
  #passed = 0
  #dropped = 0
  #refused = 0

  /** `label` names the input until it has started. */
  constructor(label: string, pipeline: Downstream, log: Log) {
    this.#label = label
    this.#pipeline = pipeline
    this.#log = log
  }

  get name(): string {
    return this.input?.name ?? this.#label
  }

  get backpressure(): boolean {
    return this.#pipeline.outputs.backpressure
  }

  get offsets(): Offsets {
    return this.#pipeline.offsets
  }

  drained(): Promise<void> {
    return this.#pipeline.outputs.drained()
  }

  get outputs(): OutputProgress {
    return this.#pipeline.outputs
  }

  beginWait(): () => void {
    return this.#waits.begin()
  }

  judge(message: Message): Verdict {
    const verdict = this.#pipeline.judge(message)
    if (verdict.action === 'drop') this.#dropped++
    return verdict
  }

  /** A message counts as passed only now, so that every passed message is sent, queued or lost. */
  forward(message: Message, verdict: PassVerdict): void {
    this.#passed++
    this.#pipeline.forward(message, verdict)
  }

  accept(message: Message, canWait: boolean): Verdict | undefined {
    const verdict = this.#pipeline.process(message, canWait)
    if (!verdict) this.refuse(message.source, message.fault ?? 'it is invalid')
    else if (verdict.action === 'drop') this.#dropped++
    else this.#passed++
    return verdict
  }

  async ask(message: Message, canWait = false): Promise<Verdict> {
    const pending = this.#pipeline.processAsync(message, canWait)
    this.#pending.add(pending)
    const verdict = await pending.finally(() => this.#pending.delete(pending))
    if (verdict.action === 'drop') this.#dropped++
    else this.#passed++
    return verdict
  }

  answered(): Promise<unknown> {
    return Promise.allSettled(this.#pending)
  }

  findCheck<Made extends Check>(kind: CheckKind<unknown, Made>): Made | undefined {
    return this.#pipeline.findCheck(kind)
  }

  traitsOf(check: string): CheckTraits | undefined {
    return this.#pipeline.traitsOf(check)
  }

  hasBan(source: string): boolean {
    return this.#pipeline.hasBan(source)
  }

  isDisabled(source: string): boolean {
    return this.#pipeline.isDisabled(source)
  }

  blockOn(source: string): Block | undefined {
    const block = this.#pipeline.blockOn(source)
    if (!block) return undefined
    return {
      fromSeverity: block.fromSeverity,
      discarded: (count, estimated) => {
        this.#dropped += count
        block.discarded(count, estimated)
      },
    }
  }

  watchBlocks(listener: () => void, signal: AbortSignal): void {
    this.#pipeline.watchBlocks(listener, signal)
  }

  refuse(from: string, reason: string, count = 1): void {
    this.#refused += count
    this.warn(`refused ${reason.slice(0, 10)}`, `refused what came from ${from}: ${reason}`)
  }

  warn(topic: string, message: string): void {
    const where = `${this.#pipeline.name}: ${this.name}`
    this.#log.warn(`${where}: ${message}`, `${where} ${topic}`)
  }

  counts(): Counts {
    const [passed, dropped, refused] = [this.#passed, this.#dropped, this.#refused]
    return { received: passed + dropped + refused, passed, dropped, refused }
  }

  /** Slower than `counts`, because an input may read a file for its statistics. */
  status(): InputStatus {
    return {
      name: this.name,
      ...this.counts(),
      ...this.#waits.stats(),
      ...this.input?.stats?.(),
      problem: this.input?.problem,
    }
  }
}

export function total(list: readonly Counts[]): Counts {
  const sum = (name: keyof Counts): number => list.reduce((count, each) => count + each[name], 0)
  return { received: sum('received'), passed: sum('passed'), dropped: sum('dropped'), refused: sum('refused') }
}
