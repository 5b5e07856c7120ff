import type { Check } from '../../core/check.js'
import type { Duration, Size } from '../../lib/units.js'
import type { Learner } from './learner.js'

export interface FuzzyRule {
  readonly name?: string | undefined
  /** Fuzzy storages, Rspamd's or ours, as `HOST:PORT`. Unset: the embedded one. Only `checkAsync` asks them. */
  readonly servers?: string | readonly string[] | undefined
  /** The servers' public key. */
  readonly encryption_key?: string | undefined
  /** All but the first, which is the default, are Rspamd's. */
  readonly algorithm?: 'breakwater' | 'siphash' | 'mumhash' | 'xxhash' | 'fasthash' | undefined
  /** For Rspamd's algorithms: whether `a.b` is one word, as it is for an Rspamd whose locale is not C. */
  readonly dots_join_words?: boolean | undefined
  readonly fuzzy_key?: string | undefined
  readonly fuzzy_shingles_key?: string | undefined
  readonly symbol?: string | undefined
  readonly min_length?: number | undefined
  readonly min_bytes?: Size | undefined
  /** Attachments of these types are hashed too. Defaults to `application/*`. */
  readonly mime_types?: string | readonly string[] | undefined
  readonly max_score?: number | undefined
  readonly skip_unknown?: boolean | undefined
  readonly read_only?: boolean | undefined
  /** By symbol. Defaults to FUZZY_DENIED, FUZZY_PROB and FUZZY_WHITE for the flags 1, 2 and 3. */
  readonly fuzzy_map?:
    | Readonly<Record<string, { readonly flag: number; readonly max_score?: number | undefined }>>
    | undefined
}

export interface FuzzyOptions {
  /** Defaults to one rule with the defaults. */
  readonly rules?: readonly FuzzyRule[] | undefined
  /** For a hash whose flag is in no `fuzzy_map`. */
  readonly symbol?: string | undefined
  /** The fewest words of a text that gets shingles. */
  readonly min_length?: number | undefined
  /** The smallest attachment or image that is hashed. */
  readonly min_bytes?: Size | undefined
  readonly whitelist?: readonly string[] | undefined
  readonly timeout?: Duration | undefined
  readonly retransmits?: number | undefined
  /** Each symbol's full score. */
  readonly weights?: Readonly<Record<string, number>> | undefined
  /** Thresholds for the sum of the scores. `null` switches one off. */
  readonly actions?: Readonly<Partial<Record<'reject' | 'add_header' | 'greylist', number | null>>> | undefined
  readonly shadow?: boolean | undefined
}

export interface FuzzyCheck extends Check, Learner {}
