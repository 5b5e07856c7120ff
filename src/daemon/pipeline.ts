import type { CheckKind } from '../checks/kind.js'
import type { CreateContext } from '../config/check-entry.js'
import { createChecks } from '../config/check-entry.js'
import type { PipelinePlan } from '../config/plan.js'
import type { Check } from '../core/check.js'
import { stagesOf } from '../core/check-ids.js'
import type { CheckMetric, CheckTraits } from '../core/check-traits.js'
import type { Clock } from '../core/clock.js'
import { Engine } from '../core/guard.js'
import type { Message } from '../core/message.js'
import type { Notice } from '../core/notice.js'
import type { StageOptions } from '../core/stage.js'
import type { PassVerdict, Verdict } from '../core/verdict.js'
import type { Block } from '../io/udp/listener.js'
import type { Prepared } from '../lib/reload.js'
import { restore, retire, type Saved, saveAll } from '../state/guard-state.js'
import type { RedisState } from '../state/redis/shared-state.js'
import type { StateOwner, Stored } from '../state/state-writer.js'
import { CheckMeter, type CheckStatus } from './check-meter.js'
import { Checkpoints } from './checkpoints.js'
import { DropLog } from './drop-log.js'
import { History } from './history.js'
import type { Counts, Downstream, InputStatus } from './input-context.js'
import { InputSet } from './input-set.js'
import type { Log } from './log.js'
import { type OutputStatus, PipelineOutputs } from './pipeline-outputs.js'
import type { ComponentReport } from './report.js'
import { statusesOf } from './report.js'
import { StallDetector } from './stall-detector.js'

export interface PipelineStatus extends Counts {
  readonly name: string
  readonly shadow: boolean
  readonly inputs: readonly InputStatus[]
  readonly checks: readonly CheckStatus[]
  /** Warnings about silent inputs and checks that match nothing. */
  readonly warnings: readonly string[]
  readonly outputs: readonly OutputStatus[]
}

/** A pipeline's status, with the metrics that each of its components declares. */
export interface PipelineReport extends Omit<PipelineStatus, 'inputs' | 'checks' | 'outputs'> {
  readonly inputs: readonly ComponentReport<InputStatus>[]
  readonly checks: readonly ComponentReport<CheckStatus, CheckMetric>[]
  readonly outputs: readonly ComponentReport<OutputStatus>[]
}

/** What the pipelines of a daemon share. */
interface Shared {
  readonly clock: Clock
  readonly log: Log
  readonly services: CreateContext
  /** The check for manual bans, which runs before the checks of every pipeline. */
  readonly bans: Check
  readonly redis: RedisState | undefined
  announce(owner: StateOwner, notices: readonly Notice[]): void
  /** Called when another node has changed this source's ban. */
  onRemoteBanChange(owner: StateOwner, source: string): void
}

const NOTICES_FOR_NEXT_VERDICT = 100

/** A named set of inputs, a guard and outputs. A reload keeps the pipeline and replaces its parts. */
export class Pipeline implements Downstream, StateOwner {
  readonly name: string
  readonly inputs: InputSet
  readonly outputs: PipelineOutputs
  readonly offsets: Checkpoints
  readonly dropLog = new DropLog()
  /** Traffic over the last two minutes, the last hour and the last day. */
  readonly histories = [2, 60, 1440].map((seconds) => new History(seconds))
  samples = true
  guard: Engine
  readonly #shared: Shared
  readonly #meters = new Map<string, CheckMeter>()
  readonly #stallDetector = new StallDetector()
  readonly #blockWatchers = new Set<() => void>()
  #warnings: ReadonlyMap<string, string> = new Map()
  /** The state loaded from the store. It is cleared once a guard has restored it. */
  #inherited: { readonly saved: readonly Saved[]; readonly time: number } | undefined
  #recentNotices: Notice[] = []

  constructor(name: string, stored: Stored, storedAt: number, shared: Shared) {
    this.name = name
    this.#shared = shared
    this.outputs = new PipelineOutputs(name, shared.log)
    this.offsets = new Checkpoints(stored.offsets, this.outputs)
    this.inputs = new InputSet(this, shared.log)
    this.guard = new Engine({ checks: [], clock: shared.clock })
    this.#inherited = { saved: stored.saved, time: storedAt }
  }

  process(message: Message, canWait: boolean): Verdict | undefined {
    const time = this.#shared.clock.now()
    return this.#deliverIfPassed(this.judge(message, time), message, time, canWait)
  }

  judge(message: Message, time = this.#shared.clock.now()): Verdict {
    if (!this.samples) message.unsampled = true
    return this.#record(this.guard.judge(message, time), message, time)
  }

  forward(message: Message, verdict: PassVerdict): void {
    this.outputs.deliver(message, verdict, this.#shared.clock.now(), 'defers')
  }

  async processAsync(message: Message, canWait: boolean): Promise<Verdict> {
    const { guard } = this
    if (!this.samples) message.unsampled = true
    const prepared = await guard.prepare(message)
    // A reload replaced the checks during the wait, so start again.
    if (guard !== this.guard) return this.processAsync(message, canWait)
    const time = this.#shared.clock.now()
    const verdict = this.#record(guard.judgePrepared(message, time, prepared), message, time)
    return this.#deliverIfPassed(verdict, message, time, canWait) as Verdict
  }

  findCheck<Made extends Check>(kind: CheckKind<unknown, Made>): Made | undefined {
    return this.guard.stages.flatMap((stage) => stage.checkOfKind(kind) ?? [])[0] as Made | undefined
  }

  traitsOf(check: string): CheckTraits | undefined {
    return this.guard.stages.find(({ name }) => name === check)?.traits
  }

  hasBan(source: string): boolean {
    return this.guard.stages.some((stage) => stage.traits && typeof stage.heldRecord(source) === 'object')
  }

  isDisabled(source: string): boolean {
    const { stages, allows } = this.guard
    return !allows(source) && stages.some((stage) => !stage.shadow && stage.isDisabled(source))
  }

  blockOn(source: string): Block | undefined {
    if (this.outputs.takesDropped) return undefined
    // No event may have come to end the ban, because the kernel is dropping them.
    this.guard.catchUp()
    const blanket = this.guard.blanketDropOf(source)
    if (!blanket) return undefined
    const { fromSeverity, verdict } = blanket
    return {
      fromSeverity,
      discarded: (count, estimated) => {
        this.guard.countUnread(verdict, count)
        this.dropLog.addUnread(verdict, count, estimated, this.#shared.clock.now())
      },
    }
  }

  watchBlocks(listener: () => void, signal: AbortSignal): void {
    this.#blockWatchers.add(listener)
    signal.addEventListener('abort', () => this.#blockWatchers.delete(listener))
  }

  /** Tells the inputs that a ban has ended or that the checks have changed. */
  reviewBlocks(): void {
    for (const listener of this.#blockWatchers) listener()
  }

  /** Does all that a verdict calls for, except sending a passed message to the outputs. */
  #record(verdict: Verdict, message: Message, time: number): Verdict {
    if (verdict.notices) this.#announce(verdict.notices)
    const cause = verdict.action === 'drop' ? verdict : verdict.shadow
    if (cause) this.dropLog.add(verdict.source, cause, message, time, verdict.action === 'pass')
    if (verdict.action === 'drop') this.outputs.deliver(message, verdict, time, 'unable')
    return verdict
  }

  #deliverIfPassed(verdict: Verdict, message: Message, time: number, canWait: boolean): Verdict | undefined {
    if (verdict.action === 'drop') return verdict
    if (message.fault !== undefined) return undefined
    this.outputs.deliver(message, verdict, time, canWait ? 'waits' : 'unable')
    return verdict
  }

  tick(): void {
    this.#announce(this.guard.tick())
  }

  /** Removes and returns the latest notices from any input or tick. They are attached to the next HTTP verdict. */
  takeNotices(): Notice[] {
    return this.#recentNotices.splice(0)
  }

  takeOffsets(): Iterable<readonly [string, unknown]> {
    return this.offsets.take()
  }

  /** Creates the checks and opens the outputs of a plan. The old ones keep running until the commit. */
  async prepare(plan: PipelinePlan, allow: readonly string[], drainSeconds: number): Promise<Prepared> {
    const { checks, warnings } = await createChecks(plan.checks, this.#shared.services)
    for (const warning of warnings) this.#shared.log.warn(warning)
    const outputs = await this.outputs.prepare(plan, drainSeconds)
    return {
      commit: () => {
        outputs.commit()
        this.samples = plan.samples
        this.#stallDetector.warnAfter = plan.warnAfter
        this.#replaceGuard([{ check: this.#shared.bans }, ...checks], allow, plan.shadow)
        this.reviewBlocks()
      },
      abandon: () => outputs.abandon(),
    }
  }

  /** Ends the bans and alarms of a pipeline that has been removed from the config. */
  retire(): void {
    this.#shared.redis?.detach(this.name)
    this.#announce(retire(this.guard, undefined))
  }

  recordHistory(now: number): void {
    const totals = this.inputs.counts()
    for (const history of this.histories) history.record(totals, now)
  }

  report(): PipelineReport {
    const inputs = this.inputs.report()
    const checks = Array.from(stagesOf(this.guard), ([id, stage]) => this.#meterOf(id).report(id, stage))
    return {
      name: this.name,
      shadow: this.guard.shadow,
      ...this.inputs.counts(),
      inputs,
      checks,
      warnings: [...this.#detectStalls(statusesOf(inputs), statusesOf(checks)).values()],
      outputs: this.outputs.report(),
    }
  }

  status(): PipelineStatus {
    const report = this.report()
    const { inputs, checks, outputs } = report
    return { ...report, inputs: statusesOf(inputs), checks: statusesOf(checks), outputs: statusesOf(outputs) }
  }

  /** Logs each warning once, when it first appears. */
  #detectStalls(inputs: readonly InputStatus[], checks: readonly CheckStatus[]): ReadonlyMap<string, string> {
    const warnings = this.#stallDetector.warnings(inputs, checks, this.#shared.clock.now())
    for (const [about, text] of warnings) if (!this.#warnings.has(about)) this.#shared.log.warn(`${this.name}: ${text}`)
    this.#warnings = warnings
    return warnings
  }

  #replaceGuard(checks: readonly StageOptions[], allow: readonly string[], shadow: boolean): void {
    const { clock, redis, onRemoteBanChange } = this.#shared
    const adopting = redis !== undefined && this.#inherited !== undefined
    const old = this.guard
    this.tick()
    for (const [id, stage] of stagesOf(old)) this.#meterOf(id).carry(stage)
    const { saved, time } = this.#inherited ?? { saved: saveAll(old), time: old.now }
    this.guard = new Engine({ checks, allow, shadow, clock, timed: true, jsonOutput: true })
    this.#inherited = undefined
    // Attach first, so that removing a check from this node's config does not end its bans on the other nodes.
    redis?.attach(this.name, this.guard, (source) => onRemoteBanChange(this, source))
    this.#announce([...retire(old, this.guard), ...restore(this.guard, saved, time, clock.now(), adopting)])
  }

  #meterOf(id: string): CheckMeter {
    const meter = this.#meters.get(id) ?? new CheckMeter()
    this.#meters.set(id, meter)
    return meter
  }

  #announce(notices: readonly Notice[]): void {
    if (notices.length === 0) return
    // On Node 20, spreading an object and then adding a member is five times as slow.
    const named = notices.map((notice) => Object.assign({}, notice, { pipeline: this.name }))
    this.#recentNotices = this.#recentNotices.concat(named).slice(-NOTICES_FOR_NEXT_VERDICT)
    this.#shared.announce(this, named)
  }
}
