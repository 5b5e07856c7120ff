import { fuzzyKind } from '../checks/fuzzy/kind.js'
import type { FuzzyCheck } from '../checks/fuzzy/types.js'
import type { Services } from '../checks/kinds.js'
import type { PipelinePlan } from '../config/plan.js'
import type { Check, CheckStats } from '../core/check.js'
import { idsOf } from '../core/check-ids.js'
import type { Clock } from '../core/clock.js'
import { Engine } from '../core/guard.js'
import type { Message } from '../core/message.js'
import type { Notice } from '../core/notice.js'
import type { StageOptions } from '../core/stage.js'
import type { Verdict } from '../core/verdict.js'
import type { Encoder } from '../outputs/encoders.js'
import { openOutput, shapeOf } from '../outputs/open.js'
import type { OutputOptions } from '../outputs/options.js'
import type { QueueStatus } from '../outputs/queue.js'
import { restore, retire, type Saved, saveAll } from '../state/guard-state.js'
import type { RedisState } from '../state/redis/shared-state.js'
import type { StateOwner, Stored } from '../state/state-writer.js'
import { CheckMeter, type CheckStatus } from './check-meter.js'
import { Checkpoints } from './checkpoints.js'
import { DropLog } from './drop-log.js'
import { History } from './history.js'
import type { Counts, Downstream, InputStatus } from './input-context.js'
import { Inputs } from './input-set.js'
import type { Log } from './log.js'
import { type OutletKind, OutputSet, type Prepared, type Running } from './output-set.js'
import { StallDetector } from './stall-detector.js'

export interface PipelineStatus extends Counts {
  readonly name: string
  readonly shadow: boolean
  readonly inputs: readonly InputStatus[]
  readonly checks: readonly CheckStatus[]
  /** Signs that it has gone blind. */
  readonly warnings: readonly string[]
  readonly outputs: readonly (QueueStatus & { readonly takes: 'passed' | 'dropped' })[]
}

/** What the pipelines of a daemon share. */
interface Shared {
  readonly clock: Clock
  readonly log: Log
  readonly services: Services
  /** Comes before the checks of every pipeline. */
  readonly bans: Check
  readonly redis: RedisState | undefined
  announce(owner: StateOwner, notices: readonly Notice[]): void
  /** Another node has changed this source's ban. */
  adopted(owner: StateOwner, source: string): void
}

const OUTPUTS: OutletKind<OutputOptions, Encoder> = { open: openOutput, shapeOf, queueBytes: ({ queue }) => queue }
const NOTICES_FOR_NEXT_VERDICT = 100

/** Inputs, a guard and outputs under one name. It outlives reloads, which replace its parts. */
export class Pipeline implements Downstream, StateOwner {
  readonly name: string
  readonly inputs: Inputs
  readonly offsets: Checkpoints
  readonly dropLog = new DropLog()
  /** Of two minutes, an hour and a day. */
  readonly histories = [2, 60, 1440].map((seconds) => new History(seconds))
  samples = true
  guard: Engine
  readonly #shared: Shared
  readonly #outputs: OutputSet<OutputOptions, Encoder>
  readonly #droppedOutputs: OutputSet<OutputOptions, Encoder>
  readonly #meters = new Map<string, CheckMeter>()
  readonly #stallDetector = new StallDetector()
  #warnings: ReadonlyMap<string, string> = new Map()
  /** What the store had, until a guard has taken it over. */
  #inherited: { readonly saved: readonly Saved[]; readonly time: number } | undefined
  #recentNotices: Notice[] = []

  constructor(name: string, stored: Stored, storedAt: number, shared: Shared) {
    this.name = name
    this.#shared = shared
    this.#outputs = new OutputSet(OUTPUTS, shared.log)
    this.#droppedOutputs = new OutputSet(OUTPUTS, shared.log)
    this.offsets = new Checkpoints(stored.offsets, () => this.#outputs.running.map(({ queue }) => queue))
    this.inputs = new Inputs(this, shared.log)
    this.guard = new Engine({ checks: [], clock: shared.clock })
    this.#inherited = { saved: stored.saved, time: storedAt }
  }

  get backpressure(): boolean {
    return this.#outputs.running.some(({ queue }) => queue.backpressure)
  }

  async drained(): Promise<void> {
    while (this.backpressure) await Promise.all(this.#outputs.running.map(({ queue }) => queue.drained()))
  }

  process(message: Message, canWait: boolean): Verdict | undefined {
    const time = this.#shared.clock.now()
    if (!this.samples) message.unsampled = true
    return this.#actOn(this.guard.judge(message, time), message, time, canWait)
  }

  async processAsync(message: Message, canWait: boolean): Promise<Verdict> {
    const { guard } = this
    if (!this.samples) message.unsampled = true
    const prepared = await guard.prepare(message)
    // A reload has replaced the checks meanwhile.
    if (guard !== this.guard) return this.processAsync(message, canWait)
    const time = this.#shared.clock.now()
    return this.#actOn(guard.judgePrepared(message, time, prepared), message, time, canWait) as Verdict
  }

  learner(): FuzzyCheck | undefined {
    return this.guard.stages.flatMap((stage) => stage.checkOfKind(fuzzyKind) ?? [])[0] as FuzzyCheck | undefined
  }

  isDisabled(source: string): boolean {
    const { stages, allows } = this.guard
    return !allows(source) && stages.some((stage) => !stage.shadow && stage.isDisabled(source))
  }

  #actOn(verdict: Verdict, message: Message, time: number, canWait: boolean): Verdict | undefined {
    if (verdict.notices) this.#announce(verdict.notices)
    const cause = verdict.action === 'drop' ? verdict : verdict.shadow
    if (cause) this.dropLog.add(verdict.source, cause, message, time, verdict.action === 'pass')
    if (verdict.action === 'drop') this.#deliver(this.#droppedOutputs.running, message, verdict, time, false)
    else if (message.fault === undefined) this.#deliver(this.#outputs.running, message, verdict, time, canWait)
    else return undefined
    return verdict
  }

  tick(): void {
    this.#announce(this.guard.tick())
  }

  /** The latest notices from any input or tick, for the next verdict over HTTP. */
  takeNotices(): Notice[] {
    return this.#recentNotices.splice(0)
  }

  takeOffsets(): Iterable<readonly [string, unknown]> {
    return this.offsets.take()
  }

  /** Makes the checks and opens the outputs of a plan. Until the commit, the old ones stay at work. */
  async prepare(plan: PipelinePlan, allow: readonly string[], drainSeconds: number): Promise<Prepared> {
    const checks: StageOptions[] = [{ check: this.#shared.bans }]
    for (const entry of plan.checks) checks.push(await entry.create(this.#shared.services))
    const outputs = await this.#outputs.prepare(plan.outputs, drainSeconds)
    const dropped = await this.#droppedOutputs.prepare(plan.dropped, drainSeconds).catch((error: unknown) => {
      outputs.abandon()
      throw error
    })
    return {
      commit: () => {
        outputs.commit()
        dropped.commit()
        this.samples = plan.samples
        this.#stallDetector.warnAfter = plan.warnAfter
        this.#replaceGuard(checks, allow, plan.shadow)
      },
      abandon() {
        outputs.abandon()
        dropped.abandon()
      },
    }
  }

  reopen(): void {
    this.#outputs.reopen()
    this.#droppedOutputs.reopen()
  }

  /** For a pipeline that the config no longer has. */
  retire(): void {
    this.#shared.redis?.detach(this.name)
    this.#announce(retire(this.guard, undefined))
  }

  async closeOutputs(drainSeconds: number): Promise<void> {
    await Promise.all([this.#outputs.close(drainSeconds), this.#droppedOutputs.close(drainSeconds)])
  }

  noteHistory(now: number): void {
    const totals = this.inputs.counts(this.inputs.status(false))
    for (const history of this.histories) history.note(totals, now)
  }

  status(): PipelineStatus {
    const inputs = this.inputs.status()
    const checks = this.#checkStats().map(([id, stats]) => this.#meterOf(id).status(id, stats))
    const queues = (
      outlets: OutputSet<OutputOptions, Encoder>,
      takes: 'passed' | 'dropped',
    ): PipelineStatus['outputs'] => outlets.running.map(({ queue }) => ({ ...queue.status(), takes }))
    return {
      name: this.name,
      shadow: this.guard.shadow,
      ...this.inputs.counts(inputs),
      inputs,
      checks,
      warnings: [...this.#detectStalls(inputs, checks).values()],
      outputs: [...queues(this.#outputs, 'passed'), ...queues(this.#droppedOutputs, 'dropped')],
    }
  }

  /** Logs each warning once, when it begins. */
  #detectStalls(inputs: readonly InputStatus[], checks: readonly CheckStatus[]): ReadonlyMap<string, string> {
    const warnings = this.#stallDetector.warnings(inputs, checks, this.#shared.clock.now())
    for (const [about, text] of warnings) if (!this.#warnings.has(about)) this.#shared.log.warn(`${this.name}: ${text}`)
    this.#warnings = warnings
    return warnings
  }

  #deliver(
    outputs: readonly Running<OutputOptions, Encoder>[],
    message: Message,
    verdict: Verdict,
    time: number,
    canWait: boolean,
  ): void {
    for (const { queue, encode } of outputs) {
      const item =
        canWait || queue.hasRoom() ? encode({ pipeline: this.name, message, verdict, time }) : 'its queue is full'
      if (typeof item === 'string') queue.lose(1, item)
      else queue.push(item)
    }
  }

  #replaceGuard(checks: readonly StageOptions[], allow: readonly string[], shadow: boolean): void {
    const { clock, redis, adopted } = this.#shared
    const adopting = redis !== undefined && this.#inherited !== undefined
    const old = this.guard
    this.tick()
    for (const [id, stats] of this.#checkStats()) this.#meterOf(id).carry(stats)
    const { saved, time } = this.#inherited ?? { saved: saveAll(old), time: old.now }
    this.guard = new Engine({ checks, allow, shadow, clock, timed: true, jsonOutput: true })
    this.#inherited = undefined
    // First, so that a check which this node's config has lost does not end the bans of the others.
    redis?.attach(this.name, this.guard, (source) => adopted(this, source))
    this.#announce([...retire(old, this.guard), ...restore(this.guard, saved, time, clock.now(), adopting)])
  }

  #checkStats(): (readonly [string, CheckStats])[] {
    const { checks } = this.guard.stats()
    const ids = idsOf(checks.map(({ name }) => name))
    return checks.map((stats, index) => [ids[index] as string, stats])
  }

  #meterOf(id: string): CheckMeter {
    const meter = this.#meters.get(id) ?? new CheckMeter()
    this.#meters.set(id, meter)
    return meter
  }

  #announce(notices: readonly Notice[]): void {
    if (notices.length === 0) return
    const named = notices.map((notice) => ({ ...notice, pipeline: this.name }))
    this.#recentNotices = this.#recentNotices.concat(named).slice(-NOTICES_FOR_NEXT_VERDICT)
    this.#shared.announce(this, named)
  }
}
