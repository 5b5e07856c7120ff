import type { Duration } from '../../lib/units.js'

export interface DuplicatesOptions {
  /** How many near-duplicates of a text may pass within `window`. Defaults to 20. */
  readonly limit?: number | undefined
  /** The sliding time window in which copies are counted. Dropped copies count too. Defaults to `1h`. */
  readonly window?: Duration | undefined
  /** The fraction of three-word sequences that duplicates must share, from 0.25 to 1. Defaults to 0.3. */
  readonly similarity?: number | undefined
  /** The minimum length of a text, in words. Shorter texts always pass. */
  readonly min_length?: number | undefined
  /** The format of the event's data. Use `text` for comments, so that a comment cannot pose as a stanza or a mail. */
  readonly format?: 'auto' | 'text' | 'mail' | 'stanza' | undefined
  readonly max_texts?: number | undefined
  readonly shadow?: boolean | undefined
}
