import type { SourceAlias } from '../inputs/input.js'
import type { InputKind } from '../inputs/kind.js'
import { WAIT_METRICS } from '../inputs/lag-metrics.js'
import { takeFirst } from '../lib/reload.js'
import { messageOf } from '../lib/text.js'
import { uniqueNames } from '../lib/unique-names.js'
import type { Configured } from '../options/kind.js'
import { sameComponent } from '../options/kind.js'
import { CountingInputContext, type Counts, type Downstream, type InputStatus, total } from './input-context.js'
import type { Log } from './log.js'
import type { ComponentReport } from './report.js'

interface Running extends Configured<InputKind> {
  readonly context: CountingInputContext
}

/** The inputs of one pipeline. A reload does not restart an input whose options are unchanged, so it loses nothing. */
export class InputSet {
  /** The HTTP input, which every pipeline has. */
  readonly http: CountingInputContext
  readonly #pipeline: Downstream
  readonly #log: Log
  #running: Running[] = []
  #stoppedCounts: Counts = total([])

  constructor(pipeline: Downstream, log: Log) {
    this.http = new CountingInputContext('http', pipeline, log)
    this.#pipeline = pipeline
    this.#log = log
  }

  /** Reports on the configured inputs in order, followed by the HTTP input. */
  report(): ComponentReport<InputStatus>[] {
    const names = uniqueNames(this.#running.map(({ context }) => context.name))
    const configured = this.#running.map(({ kind, context }, index) => ({
      status: { ...context.status(), name: names[index] as string },
      metrics: [...WAIT_METRICS, ...(kind.metrics ?? [])],
    }))
    return [...configured, { status: this.http.status(), metrics: WAIT_METRICS }]
  }

  aliases(): SourceAlias[] {
    return this.#running.flatMap(({ context }) => context.input?.aliases?.() ?? [])
  }

  /** The totals since the daemon started, including those of the inputs that a reload has removed. */
  counts(): Counts {
    return total([this.#stoppedCounts, this.http.counts(), ...this.#running.map(({ context }) => context.counts())])
  }

  /** Stopping is a separate step from starting, because a port may be moving to another pipeline. */
  async stopAllBut(wanted: readonly Configured<InputKind>[]): Promise<void> {
    const unwanted = [...this.#running]
    for (const input of wanted) takeFirst(unwanted, (each) => sameComponent(each, input))
    await Promise.all(unwanted.map(({ context }) => context.input?.stop()))
    this.#stoppedCounts = total([this.#stoppedCounts, ...unwanted.map(({ context }) => context.counts())])
    this.#running = this.#running.filter((each) => !unwanted.includes(each))
  }

  async startMissing(wanted: readonly Configured<InputKind>[]): Promise<void> {
    const present = [...this.#running]
    for (const input of wanted) {
      if (takeFirst(present, (each) => sameComponent(each, input))) continue
      const context = new CountingInputContext(input.kind.name, this.#pipeline, this.#log)
      context.input = await input.kind.start(input.options, context).catch((error: unknown) => {
        throw new Error(`${this.#pipeline.name}: ${messageOf(error)}`)
      })
      this.#running.push({ ...input, context })
      this.#log.info(`${this.#pipeline.name}: reading ${context.name}`)
    }
  }
}
