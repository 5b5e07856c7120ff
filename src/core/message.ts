import type { GuardEvent } from './event.js'

/** An event on its way through the daemon. */
export interface Message extends GuardEvent {
  /** What an output writes: as it came in, without its line end. */
  readonly bytes: Buffer
  /** Why it is no valid message after all. Asked only of one that passed, as finding out may be costly. */
  readonly fault?: string | undefined
}
