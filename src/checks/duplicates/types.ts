import type { Duration } from '../../lib/units.js'

export interface DuplicatesOptions {
  /** How many texts that are nearly the same pass in a window. Defaults to 20. */
  readonly limit?: number | undefined
  /** Defaults to an hour. */
  readonly window?: Duration | undefined
  /** The share of their runs of three words that two texts must have in common, from 0.25 to 1. Defaults to 0.3. */
  readonly similarity?: number | undefined
  /** In words. A shorter text always passes. */
  readonly min_length?: number | undefined
  /** What an event's data is. Say `text` for comments, so that none can pose as a stanza or a mail. */
  readonly format?: 'auto' | 'text' | 'mail' | 'stanza' | undefined
  readonly max_texts?: number | undefined
  readonly shadow?: boolean | undefined
}
