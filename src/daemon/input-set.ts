import type { InputOptions } from '../inputs/options.js'
import { startInput } from '../inputs/start.js'
import { messageOf } from '../lib/text.js'
import { CountingIntake, type Counts, type Downstream, type InputFigures, total } from './input-context.js'
import type { Log } from './log.js'
import { sameOptions, takeFirst } from './output-set.js'

interface Running {
  readonly options: InputOptions
  readonly intake: CountingIntake
}

/** The inputs of one pipeline. A reload leaves alone those whose options are the same, so they miss nothing. */
export class Inputs {
  /** Every pipeline has this one. */
  readonly http: CountingIntake
  readonly #pipeline: Downstream
  readonly #log: Log
  #running: Running[] = []
  #ofStopped: Counts = total([])

  constructor(pipeline: Downstream, log: Log) {
    this.http = new CountingIntake('http', pipeline, log)
    this.#pipeline = pipeline
    this.#log = log
  }

  /** Asking the kernel for its drops reads a file. */
  figures(askKernel = true): InputFigures[] {
    return [...this.#running.map(({ intake }) => intake.figures(askKernel)), this.http.figures()]
  }

  /** Since the daemon started, so with the inputs that are gone. */
  counts(figures: readonly InputFigures[]): Counts {
    return total([this.#ofStopped, ...figures])
  }

  /** Apart from starting, because a port may be moving to another pipeline. */
  async stopAllBut(wanted: readonly InputOptions[]): Promise<void> {
    const unwanted = [...this.#running]
    for (const options of wanted) takeFirst(unwanted, (each) => sameOptions(each.options, options))
    await Promise.all(unwanted.map(({ intake }) => intake.input?.stop()))
    this.#ofStopped = total([this.#ofStopped, ...unwanted.map(({ intake }) => intake.figures())])
    this.#running = this.#running.filter((each) => !unwanted.includes(each))
  }

  async startMissing(wanted: readonly InputOptions[]): Promise<void> {
    const present = [...this.#running]
    for (const options of wanted) {
      if (takeFirst(present, (each) => sameOptions(each.options, options))) continue
      const intake = new CountingIntake(options.kind, this.#pipeline, this.#log)
      intake.input = await startInput(options, intake).catch((error: unknown) => {
        throw new Error(`${this.#pipeline.name}: ${messageOf(error)}`)
      })
      this.#running.push({ options, intake })
      this.#log.info(`${this.#pipeline.name}: reading ${intake.name}`)
    }
  }
}
