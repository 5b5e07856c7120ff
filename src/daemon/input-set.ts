import type { InputOptions } from '../inputs/options.js'
import { startInput } from '../inputs/start.js'
import { messageOf } from '../lib/text.js'
import { CountingInputContext, type Counts, type Downstream, type InputStatus, total } from './input-context.js'
import type { Log } from './log.js'
import { sameOptions, takeFirst } from './output-set.js'

interface Running {
  readonly options: InputOptions
  readonly context: CountingInputContext
}

/** The inputs of one pipeline. A reload leaves alone those whose options are the same, so they miss nothing. */
export class Inputs {
  /** Every pipeline has this one. */
  readonly http: CountingInputContext
  readonly #pipeline: Downstream
  readonly #log: Log
  #running: Running[] = []
  #ofStopped: Counts = total([])

  constructor(pipeline: Downstream, log: Log) {
    this.http = new CountingInputContext('http', pipeline, log)
    this.#pipeline = pipeline
    this.#log = log
  }

  /** Asking the kernel for its drops reads a file. */
  status(askKernel = true): InputStatus[] {
    return [...this.#running.map(({ context }) => context.status(askKernel)), this.http.status()]
  }

  /** Since the daemon started, so with the inputs that are gone. */
  counts(status: readonly InputStatus[]): Counts {
    return total([this.#ofStopped, ...status])
  }

  /** Apart from starting, because a port may be moving to another pipeline. */
  async stopAllBut(wanted: readonly InputOptions[]): Promise<void> {
    const unwanted = [...this.#running]
    for (const options of wanted) takeFirst(unwanted, (each) => sameOptions(each.options, options))
    await Promise.all(unwanted.map(({ context }) => context.input?.stop()))
    this.#ofStopped = total([this.#ofStopped, ...unwanted.map(({ context }) => context.status())])
    this.#running = this.#running.filter((each) => !unwanted.includes(each))
  }

  async startMissing(wanted: readonly InputOptions[]): Promise<void> {
    const present = [...this.#running]
    for (const options of wanted) {
      if (takeFirst(present, (each) => sameOptions(each.options, options))) continue
      const context = new CountingInputContext(options.kind, this.#pipeline, this.#log)
      context.input = await startInput(options, context).catch((error: unknown) => {
        throw new Error(`${this.#pipeline.name}: ${messageOf(error)}`)
      })
      this.#running.push({ options, context })
      this.#log.info(`${this.#pipeline.name}: reading ${context.name}`)
    }
  }
}
