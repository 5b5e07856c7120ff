import type { CheckKind } from '../checks/kind.js'
import type { Check } from '../core/check.js'
import type { CheckTraits } from '../core/check-traits.js'
import type { Message } from '../core/message.js'
import type { PassVerdict, Verdict } from '../core/verdict.js'
import type { Block } from '../io/udp/listener.js'

/** What an input sees of its pipeline. */
export interface InputContext {
  /**
   * Passes a message to the pipeline. An input that honours `backpressure` sets `canWait`, and its messages are then
   * queued even if the queue is full.
   */
  accept(message: Message, canWait: boolean): void
  /**
   * Judges a message for an input that replies. It waits for checks that query other servers, but never for an output.
   */
  ask(message: Message): Promise<Verdict>
  /**
   * Judges a valid message without sending it to the outputs. This is for an input that can read its messages again. If
   * the message passes, the input calls `forward` for it, at once or when the outputs have room.
   */
  judge(message: Message): Verdict
  forward(message: Message, verdict: PassVerdict): void
  /** Resolves when every `ask` call made so far has its verdict. */
  answered(): Promise<unknown>
  /** Returns the pipeline's first check of the given kind. */
  findCheck<Made extends Check>(kind: CheckKind<unknown, Made>): Made | undefined
  /** The traits of the check that a verdict names. Undefined for a check that a user wrote. */
  traitsOf(check: string): CheckTraits | undefined
  /** Whether a built-in check holds a ban or an alarm under exactly this name. */
  hasBan(source: string): boolean
  /** Whether a check has disabled the account. */
  isDisabled(source: string): boolean
  /**
   * Returns the block on a source if the pipeline drops its messages and nothing needs to read them: no check that
   * looks at content, and no `dropped` output. The source must be in canonical form.
   */
  blockOn(source: string): Block | undefined
  /** Calls `listener` whenever a block may have ended or changed, as after an unban or a reload, until `signal` aborts. */
  watchBlocks(listener: () => void, signal: AbortSignal): void
  /** Counts and logs received data that is not a valid event. */
  refuse(from: string, reason: string): void
  /** Logs a warning, at most once a minute for each topic. */
  warn(topic: string, message: string): void
  /** True while an output is behind. An input that can pause should wait for `drained`. */
  readonly backpressure: boolean
  drained(): Promise<void>
  readonly outputs: OutputProgress
  /** Shows the input as waiting for an output, until the returned function is called. */
  beginWait(): () => void
  readonly offsets: Offsets
}

/** What an input that calls `forward` knows about the outputs. */
export interface OutputProgress {
  /** True while an output has enough messages from `forward` to keep it busy. More would only delay later ones. */
  readonly busy: boolean
  /** Returns a test of whether the outputs have delivered everything that they have been given up to now. */
  receipt(): () => boolean
  /** Calls `listener` once, when an output next finishes a batch. */
  onProgress(listener: () => void): void
}

/** How far the inputs have read. Each input chooses its own keys. */
export interface Offsets {
  readonly known: ReadonlyMap<string, unknown>
  /**
   * The offset is stored once the outputs have delivered every message accepted before it. `undefined` deletes the key.
   */
  set(key: string, offset: unknown): void
}

/** The statistics of an input that can tell how far behind it is. */
export type Lag = {
  /** How long the oldest line that has not been passed on has been waiting. */
  readonly behind_seconds?: number
  readonly behind_bytes?: number
  /** The few files that are furthest behind. */
  readonly files_behind?: readonly { readonly path: string; readonly bytes: number; readonly seconds: number }[]
}

export interface SourceAlias {
  readonly source: string
  readonly alias: string
}

export interface Input {
  /** Such as `syslog udp://127.0.0.1:5514`. */
  readonly name: string
  /** Why the input is not working right now. */
  readonly problem?: string | undefined
  /** Statistics for `status` and for the metrics that the input's kind declares. */
  stats?(): Readonly<Record<string, unknown>>
  /** The sources that the input currently reads under a second name, so that `why` can find them by either. */
  aliases?(): readonly SourceAlias[]
  /** Processes the data that has already arrived, then stops. */
  stop(): Promise<void>
}

/**
 * After an output has stalled this long, the data that piled up is a backlog and does not reflect its sender's rate.
 * Shorter waits do not add up, because a flood that keeps an output busy must still be counted.
 */
export const BACKLOG_AFTER_SECONDS = 1

/** Waits until the outputs have drained or `signal` is aborted. Returns the time waited, in seconds. */
export async function waitForOutputs(context: InputContext, signal?: AbortSignal): Promise<number> {
  if (!context.backpressure || signal?.aborted) return 0
  const start = performance.now()
  const endWait = context.beginWait()
  await new Promise<void>((resolve) => {
    const done = (): void => {
      signal?.removeEventListener('abort', done)
      resolve()
    }
    signal?.addEventListener('abort', done)
    void context.drained().then(done)
  })
  endWait()
  return (performance.now() - start) / 1000
}
