import type { GuardEvent } from './event.js'

/** An event on its way through the daemon. */
export interface Message extends GuardEvent {
  /** The bytes that an output writes: the message as it arrived, without its line ending. */
  readonly bytes: Buffer
  /** Why the message is invalid, if it is. Validation may be costly, so this is read only for messages that pass. */
  readonly fault?: string | undefined
}
