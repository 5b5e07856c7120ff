import type { CheckContext } from './check.js'
import type { GuardEvent } from './event.js'

/** One check's finding against a sender: a ban, or a drop by a check that keeps no bans. */
export interface Detection {
  readonly check: string
  readonly source: string
  readonly reason: string
  /** The event that was dropped. A ban has no event. */
  readonly event?: GuardEvent | undefined
}

/** A sender that has been caught or reported. */
export interface Spammer {
  readonly source: string
  /** Whether the sender is an account on this server. */
  readonly local: boolean
  /** The time of the last hit, in Unix seconds. */
  readonly last_hit: number
  /** The number of hits and reports. */
  readonly count: number
  /** The sum of the probabilities of those hits and reports. */
  readonly probability: number
  readonly reporters: number
  readonly banned: boolean
  readonly disabled: boolean
}

/** The methods of a built-in check that remembers senders. They are not part of the public `Check`. */
export interface TracksReputation {
  /** Called when another check of the same guard has banned a sender or dropped an event. */
  onDetection(detection: Detection, context: CheckContext): void
  spammers(now: number): Iterable<Spammer>
  /** Whether the account is barred from logging in. */
  isDisabled(source: string): boolean
}

export const MAX_LISTED_SPAMMERS = 10_000

export const bySuspicion = (a: Spammer, b: Spammer): number => b.probability - a.probability || b.last_hit - a.last_hit

/** Sorts spammers by probability, highest first. */
export function rankSpammers<Item extends Spammer>(spammers: Iterable<Item>): Item[] {
  return [...spammers].sort(bySuspicion)
}
