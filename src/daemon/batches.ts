import type { Message } from '../core/message.js'
import type { Verdict } from '../core/verdict.js'
import { InFlight } from '../lib/in-flight.js'
import { TimeSlicer } from '../lib/time-slicer.js'
import { waitAtMost } from '../lib/wait.js'
import type { Pipeline } from './pipeline.js'

/** A batch that waits for a remote storage that is down could otherwise hold up a shutdown for hours. */
const MAX_FINISH_MILLISECONDS = 10_000
const [FEW_EVENTS, FEW_BYTES] = [200, 64 * 1024]

/** Whether a batch takes so little time that it need not be divided. */
export function isSmall(messages: readonly Message[]): boolean {
  return messages.length <= FEW_EVENTS && messages.reduce((sum, { bytes }) => sum + bytes.length, 0) <= FEW_BYTES
}

/** Judges the batches of events that one pipeline receives over the API, in time slices. */
export class Batches {
  readonly #pipeline: Pipeline
  readonly #slicer = new TimeSlicer()
  readonly #inFlight = new InFlight()
  #lastInLine: Promise<unknown> = Promise.resolve()

  constructor(pipeline: Pipeline) {
    this.#pipeline = pipeline
  }

  /** Whether a check may wait for another thread or server. A reload can change this in the middle of a batch. */
  get waits(): boolean {
    return this.#pipeline.guard.stages.some((stage) => stage.has('prepare'))
  }

  /** Runs `work` after the work of earlier calls has ended. */
  inLine<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#lastInLine.then(work)
    this.#lastInLine = result.then(
      () => undefined,
      () => undefined,
    )
    return result
  }

  /**
   * Judges every message. They must be valid, and are queued for the outputs even if those are behind.
   * A small batch is not divided, so that its verdicts and the outputs' batches do not depend on the machine's load.
   */
  async judge(messages: readonly Message[]): Promise<Verdict[]> {
    const [pipeline, slicer, verdicts] = [this.#pipeline, this.#slicer, [] as Verdict[]]
    const { http } = pipeline.inputs
    const small = isSmall(messages)
    const end = this.#inFlight.begin()
    try {
      // A single event is cheap, unless it is a mail, so it does not wait for a slice.
      if (messages.length > 1 && slicer.sliceIsOver) await slicer.nextSlice()
      for (const message of messages) {
        if ((!small || this.waits) && slicer.sliceIsOver) await slicer.nextSlice()
        const verdict = this.waits ? await http.ask(message, true) : (http.accept(message, true) as Verdict)
        const notices = pipeline.takeNotices()
        verdicts.push(notices.length > 0 ? Object.assign({}, verdict, { notices }) : verdict)
      }
    } finally {
      end()
    }
    return verdicts
  }

  /** Waits for the batches that are being judged. The pipeline's outputs must stay open until then. */
  finish(): Promise<void> {
    return waitAtMost(MAX_FINISH_MILLISECONDS, this.#inFlight.finished())
  }
}
