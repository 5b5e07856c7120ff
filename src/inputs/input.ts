import type { CheckKind } from '../checks/kind.js'
import type { Check } from '../core/check.js'
import type { CheckTraits } from '../core/check-traits.js'
import type { Message } from '../core/message.js'
import type { Verdict } from '../core/verdict.js'

/** What an input sees of its pipeline. */
export interface InputContext {
  /** `patient` is for an input that heeds `congested`: its messages are never turned away from a full queue. */
  accept(message: Message, canWait: boolean): void
  /** For an input that answers. It waits for the checks that ask other servers, and never for an output. */
  ask(message: Message): Promise<Verdict>
  /** Resolves when all that was asked so far has its verdict. */
  answered(): Promise<unknown>
  /** The pipeline's first check of that kind. */
  findCheck<Made extends Check>(kind: CheckKind<unknown, Made>): Made | undefined
  /** The traits of the check that a verdict names. Undefined for a check that a user wrote. */
  traitsOf(check: string): CheckTraits | undefined
  /** Whether a check has disabled that account. */
  isDisabled(source: string): boolean
  /** Counts something that arrived and was no event. */
  refuse(from: string, reason: string): void
  /** Logged at most once a minute for each topic. */
  warn(topic: string, message: string): void
  /** An output is behind. An input that can wait should, until `relieved`. */
  readonly backpressure: boolean
  drained(): Promise<void>
  readonly offsets: Offsets
}

/** How far inputs have read, by a key of their choosing. */
export interface Offsets {
  readonly known: ReadonlyMap<string, unknown>
  /** Stored once the outputs have taken all that was accepted before. Nothing forgets the key. */
  set(key: string, offset: unknown): void
}

export interface Input {
  /** Such as `syslog udp://127.0.0.1:5514`. */
  readonly name: string
  /** What keeps it from working just now. */
  readonly problem?: string | undefined
  /** Statistics for `status` and for the metrics that the input's kind declares. */
  stats?(): Readonly<Record<string, unknown>>
  /** Takes in what has already arrived, then stops. */
  stop(): Promise<void>
}

/**
 * After an output has stood still this long, what has piled up says nothing about its sender's rate.
 * Shorter waits do not add up: a flood that keeps an output busy must go on being counted.
 */
export const BACKLOG_AFTER_SECONDS = 1

/** Waits for the outputs, or for `signal`. Returns the seconds that it took. */
export async function waitForOutputs(context: InputContext, signal?: AbortSignal): Promise<number> {
  if (!context.backpressure || signal?.aborted) return 0
  const start = performance.now()
  await new Promise<void>((resolve) => {
    const done = (): void => {
      signal?.removeEventListener('abort', done)
      resolve()
    }
    signal?.addEventListener('abort', done)
    void context.drained().then(done)
  })
  return (performance.now() - start) / 1000
}
