import type { Plan } from '../config/plan.js'
import type { Ban } from '../core/check.js'
import type { Clock } from '../core/clock.js'
import type { Notice } from '../core/notice.js'
import { Firewall } from '../firewall/firewall.js'
import type { InputKind } from '../inputs/kind.js'
import { formatEndpoint } from '../lib/endpoint.js'
import type { Prepared } from '../lib/reload.js'
import { sameOptions } from '../lib/reload.js'
import { messageOf } from '../lib/text.js'
import { TimeSlicer } from '../lib/time-slicer.js'
import { waitAtMost } from '../lib/wait.js'
import { REMINDER_SECONDS } from '../notifiers/kind.js'
import type { Configured } from '../options/kind.js'
import { restore } from '../state/guard-state.js'
import { RedisState } from '../state/redis/shared-state.js'
import { type StateOwner, StateWriter } from '../state/state-writer.js'
import type { Store } from '../state/store.js'
import { Batches } from './batches.js'
import { GlobalGuard } from './global-guard.js'
import { openNoticesOf } from './listings.js'
import type { Log } from './log.js'
import { NoticeDispatcher } from './notice-dispatcher.js'
import { Pipeline } from './pipeline.js'
import { ServiceSet } from './service-set.js'

const TICK_MILLISECONDS = 200
const STALL_CHECK_SECONDS = 2
/** How long to wait for Redis at startup and after an operator's change. */
const [START_MILLISECONDS, ANSWER_MILLISECONDS] = [3000, 1000]

/** The pipelines of a config, with their state and notices. */
export class Daemon {
  plan: Plan
  pipelines: ReadonlyMap<string, Pipeline> = new Map()
  /** Why the last reload was refused. */
  reloadProblem: string | undefined
  stopping = false
  isDemo = false
  readonly services: ServiceSet
  readonly redis: RedisState | undefined
  readonly operator: GlobalGuard
  readonly stateWriter: StateWriter
  readonly dispatcher: NoticeDispatcher
  readonly firewall: Firewall
  readonly clock: Clock
  readonly startedAt: number
  /** Runs the API's long work. */
  readonly slicer = new TimeSlicer()
  readonly #log: Log
  readonly #batches = new WeakMap<Pipeline, Batches>()
  readonly #retiring = new Set<Promise<void>>()
  #ticks: NodeJS.Timeout | undefined
  #redisProblem: string | undefined
  #closed = false
  #reviewingBlocks = false
  #nextReminder = 0
  #nextStallCheck = 0

  constructor(plan: Plan, store: Store, log: Log, clock: Clock) {
    this.plan = plan
    this.clock = clock
    this.startedAt = clock.now()
    this.#log = log
    this.operator = new GlobalGuard(
      clock,
      plan.services.map(({ service }) => service),
    )
    this.stateWriter = new StateWriter(
      store,
      () => this.owners(),
      log,
      () => clock.now(),
    )
    this.redis = plan.redis && new RedisState(plan.redis.address, plan.redis.options)
    this.dispatcher = new NoticeDispatcher({
      stateWriter: this.stateWriter,
      catalog: plan.noticeCatalog,
      log,
      clock,
      redis: this.redis,
    })
    const state = this.redis ?? plan.state
    this.services = new ServiceSet((service) => ({ clock, log, state, globalCheck: this.operator.checkOf(service) }))
    this.firewall = new Firewall({
      now: () => clock.now(),
      bans: (source) => this.#firewallBans(source),
      notify: (notice) => this.#announce(this.operator, [{ ...notice, time: clock.now(), check: 'firewall' }]),
      warn: (message, topic) => log.warn(message, topic),
    })
  }

  /** Restores the state and opens the outputs. The inputs are not started yet. */
  async open(): Promise<void> {
    const { pipelines, changes } = await this.#prepare(this.plan)
    this.#commit(this.plan, pipelines, changes)
    const { redis } = this
    const bans = this.operator
    redis?.attach(bans.name, bans.guard, (source) => this.#onRemoteBanChange(bans, source))
    this.#announce(
      bans,
      restore(
        bans.guard,
        this.stateWriter.take(bans.name).saved,
        this.stateWriter.lastWrite,
        this.clock.now(),
        redis !== undefined,
      ),
    )
    if (redis) redis.onSync = () => this.#afterSync()
    await this.#waitForRedis(START_MILLISECONDS)
    void this.firewall.sync()
    this.#ticks = setInterval(() => this.#step(), TICK_MILLISECONDS)
  }

  async startInputs(): Promise<void> {
    await moveInputs([...this.pipelines.values()], inputsOf(this.plan))
  }

  /** Applies a new plan atomically. If any part fails, this throws and the old plan stays in effect. */
  async reload(plan: Plan): Promise<void> {
    if (plan.state !== this.plan.state || !sameOptions(plan.redis, this.plan.redis))
      throw new Error('a change of "state" needs a restart')
    if (formatEndpoint(plan.api.listen) !== formatEndpoint(this.plan.api.listen))
      throw new Error('a change of "http.listen" needs a restart')
    const { pipelines, changes } = await this.#prepare(plan)
    const old = [...this.pipelines.values()]
    const added = [...pipelines.values()].filter((pipeline) => !old.includes(pipeline))
    // A new pipeline must be committed before its inputs start. Existing pipelines are committed only after all inputs
    // have started.
    for (const pipeline of added) changes.get(pipeline)?.commit()
    for (const pipeline of added) changes.delete(pipeline)
    try {
      await moveInputs([...old, ...added], inputsOf(plan))
    } catch (error) {
      await moveInputs([...old, ...added], inputsOf(this.plan)).catch((second: unknown) =>
        this.#log.error(messageOf(second)),
      )
      for (const change of changes.values()) change.abandon()
      for (const pipeline of added) this.#retire(pipeline)
      throw error
    }
    this.#commit(plan, pipelines, changes)
    for (const pipeline of old.filter(({ name }) => !pipelines.has(name))) {
      await this.batchesOf(pipeline).finish()
      this.#retire(pipeline)
    }
  }

  reopenFiles(): void {
    for (const pipeline of this.pipelines.values()) pipeline.outputs.reopen()
  }

  /** Stops reading, delivers what is queued, and stores the state. */
  async stop(): Promise<void> {
    this.stopping = true
    const pipelines = [...this.pipelines.values()]
    const { drainSeconds } = this.plan
    await Promise.all([moveInputs(pipelines, new Map()), ...pipelines.map((each) => this.batchesOf(each).finish())])
    clearInterval(this.#ticks)
    await this.stateWriter.flush()
    await this.dispatcher.settle()
    await this.redis?.close()
    // The last sync with Redis may have ended bans.
    await this.dispatcher.settle()
    await Promise.all([
      ...pipelines.map((each) => each.outputs.close(drainSeconds)),
      this.dispatcher.notifiers.close(drainSeconds),
      this.firewall.settle(),
      this.services.close(),
      ...this.#retiring,
    ])
    this.#closed = true
    await this.stateWriter.close()
  }

  /**
   * Brings bans and alarms up to the current time. Resolves once they are stored, so that the API never shows one that
   * a crash could undo.
   */
  settle(): Promise<void> {
    this.#tick()
    return this.stateWriter.flush()
  }

  /** Takes a snapshot, then waits until everything in it has been stored, including bans that began meanwhile. */
  async snapshotAndPersist<Snapshot>(take: () => Snapshot | Promise<Snapshot>): Promise<Snapshot> {
    this.#tick()
    const snapshot = await take()
    await this.settle()
    return snapshot
  }

  /**
   * Applies an operator's change. Resolves once it has reached the store, the firewall and Redis, or they have failed
   * or timed out.
   */
  async applyAndPersist<Result>(change: () => Result): Promise<Result> {
    this.#tick()
    const result = change()
    await Promise.all([this.settle(), this.firewall.settle(), this.#waitForRedis(ANSWER_MILLISECONDS)])
    return result
  }

  owners(): StateOwner[] {
    return [this.operator, ...this.pipelines.values()]
  }

  batchesOf(pipeline: Pipeline): Batches {
    const batches = this.#batches.get(pipeline) ?? new Batches(pipeline)
    this.#batches.set(pipeline, batches)
    return batches
  }

  async #waitForRedis(milliseconds: number): Promise<void> {
    if (this.redis && this.#redisProblem === undefined) await waitAtMost(milliseconds, this.redis.settle())
  }

  #onRemoteBanChange(owner: StateOwner, source: string): void {
    this.stateWriter.touch(owner, source)
    for (const stage of owner.guard.stages) for (const ban of stage.firewallBans(source)) this.firewall.touch(ban)
    this.#reviewBlocksSoon()
  }

  #afterSync(): void {
    const problem = this.redis?.status().problem
    if (problem) this.#log.warn(`${problem}. Verdicts go on from what this node knows, and we keep trying`, 'redis')
    else if (this.#redisProblem)
      this.#log.info(`the state is being shared through ${this.redis?.connection.name} again`)
    this.#redisProblem = problem
    this.#tick()
    void this.firewall.sync()
  }

  *#firewallBans(source?: string): Generator<Ban> {
    for (const { guard } of this.owners())
      for (const stage of guard.stages) if (!stage.shadow) yield* stage.firewallBans(source)
  }

  #announce(owner: StateOwner, notices: readonly Notice[]): void {
    for (const notice of notices)
      if ((notice.type === 'banned' || notice.type === 'unbanned') && !notice.shadow) this.firewall.touch(notice)
    this.dispatcher.announce(owner, notices)
    if (notices.some(({ type }) => type === 'unbanned')) this.#reviewBlocksSoon()
  }

  /** Waits for the running code to finish, because a notice may come in the middle of an input's batch. */
  #reviewBlocksSoon(): void {
    if (this.#reviewingBlocks) return
    this.#reviewingBlocks = true
    queueMicrotask(() => {
      this.#reviewingBlocks = false
      for (const pipeline of this.pipelines.values()) pipeline.reviewBlocks()
    })
  }

  async #prepare(plan: Plan): Promise<{ pipelines: Map<string, Pipeline>; changes: Map<object, Prepared> }> {
    const pipelines = new Map<string, Pipeline>()
    const changes = new Map<object, Prepared>()
    try {
      changes.set(this.dispatcher, await this.dispatcher.notifiers.prepare(plan.notices, plan.drainSeconds))
      for (const each of plan.services) {
        const change = await this.services.prepare(each)
        if (change) changes.set(each.service, change)
      }
      for (const each of plan.pipelines) {
        const pipeline = this.pipelines.get(each.name) ?? this.#newPipeline(each.name)
        pipelines.set(each.name, pipeline)
        changes.set(pipeline, await pipeline.prepare(each, plan.allow, plan.drainSeconds))
      }
    } catch (error) {
      for (const change of changes.values()) change.abandon()
      throw error
    }
    return { pipelines, changes }
  }

  #newPipeline(name: string): Pipeline {
    const announce = (owner: StateOwner, notices: readonly Notice[]): void => this.#announce(owner, notices)
    return new Pipeline(name, this.stateWriter.take(name), this.stateWriter.lastWrite, {
      clock: this.clock,
      log: this.#log,
      bans: this.operator.check,
      services: this.services,
      redis: this.redis,
      announce,
      onRemoteBanChange: (owner, source) => this.#onRemoteBanChange(owner, source),
    })
  }

  #commit(plan: Plan, pipelines: ReadonlyMap<string, Pipeline>, changes: ReadonlyMap<unknown, Prepared>): void {
    for (const change of changes.values()) change.commit()
    this.plan = plan
    this.pipelines = pipelines
    this.#log.format = plan.logFormat
    this.firewall.configure(plan.firewall, plan.allow)
    this.#nextReminder = 0
    this.stateWriter.restartSweep()
  }

  #retire(pipeline: Pipeline): void {
    pipeline.retire()
    const closed = pipeline.outputs.close(this.plan.drainSeconds).then(() => {
      this.stateWriter.leave(pipeline)
      this.#retiring.delete(closed)
    })
    this.#retiring.add(closed)
  }

  #tick(): void {
    // A listing may outlast the store, which could then not record the end of a ban.
    if (this.#closed) return
    this.#announce(this.operator, this.operator.guard.tick())
    for (const pipeline of this.pipelines.values()) pipeline.tick()
  }

  #step(): void {
    this.#tick()
    for (const pipeline of this.pipelines.values()) pipeline.recordHistory(this.clock.now())
    this.stateWriter.step()
    void this.firewall.sync()
    this.services.maintain()
    if (this.clock.now() >= this.#nextStallCheck) {
      this.#nextStallCheck = this.clock.now() + STALL_CHECK_SECONDS
      // Computing the status runs the stall detector, which logs a warning when there is no input or no matches.
      for (const pipeline of this.pipelines.values()) pipeline.status()
    }
    if (this.clock.now() < this.#nextReminder) return
    this.#nextReminder = this.clock.now() + REMINDER_SECONDS
    this.dispatcher.remind(openNoticesOf(this))
  }
}

function inputsOf({ pipelines }: Plan): Map<string, readonly Configured<InputKind>[]> {
  return new Map(pipelines.map(({ name, inputs }) => [name, inputs]))
}

async function moveInputs(
  pipelines: readonly Pipeline[],
  wanted: ReadonlyMap<string, readonly Configured<InputKind>[]>,
): Promise<void> {
  await Promise.all(pipelines.map(({ name, inputs }) => inputs.stopAllBut(wanted.get(name) ?? [])))
  for (const { name, inputs } of pipelines) await inputs.startMissing(wanted.get(name) ?? [])
}
