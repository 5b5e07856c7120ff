import type { CheckContext, Drop } from './check.js'
import type { DropVerdict } from './verdict.js'

/** What a check does with a source's events right now, if that does not depend on their content. */
export interface Ruling {
  /** Undefined if the check only counts the events. */
  readonly drop: Drop | undefined
  /** The ruling covers the syslog severities from this number to 7 (debug). More severe events are exempt. */
  readonly fromSeverity: number
}

/** The methods of a built-in check that can judge events which nobody reads. They are not part of the public `Check`. */
export interface JudgesUnread {
  /** Returns undefined if the check must read the source's events. */
  rulingOn(source: string): Ruling | undefined
  /** Counts events that the source's current ruling covers, as `judge` would have. */
  countUnread(source: string, count: number, context: CheckContext): void
}

/** A guard's verdict on every event of one source from a given severity on, whatever the event's content. */
export interface BlanketDrop extends Pick<Ruling, 'fromSeverity'> {
  readonly verdict: DropVerdict
}
