import type { Message } from '../../core/message.js'
import type { FileStats } from './open-file.js'
import { Pacer } from './write-times.js'

/** A file that is older than this when it appears was moved here. */
const OLD_SECONDS = 60
/** A timestamp this close to the clock is that of a live line, given rounding and the time that finding a file takes. */
const FRESH_SECONDS = 3

/**
 * Returns how long it took to write a file that has just appeared, or undefined for an old file, which is a backlog.
 */
export function secondsToWrite({ birthtimeMs, mtimeMs }: FileStats, unixNow: number): number | undefined {
  if (unixNow - mtimeMs / 1000 > OLD_SECONDS) return undefined
  // Some file systems do not record when a file was created.
  return birthtimeMs > 0 ? Math.max(0, mtimeMs - birthtimeMs) / 1000 : 0
}

/**
 * Recognises a copy of an old log. The file system takes it for a burst, so its lines are counted at the pace of their
 * own timestamps.
 */
export class CopiedLog {
  readonly #pacer = new Pacer()
  #lastTime: number | undefined

  counts(message: Message, unixNow: number): boolean {
    const time = message.logged_at ?? message.time ?? this.#lastTime
    this.#lastTime = time
    return time === undefined || Math.abs(unixNow - time) < FRESH_SECONDS || this.#pacer.counts(time, time, unixNow)
  }
}
