import type { Check } from '../../core/check.js'
import type { Duration, Size } from '../../lib/units.js'
import type { Learner } from './learner.js'

export interface FuzzyRule {
  readonly name?: string | undefined
  /**
   * Remote fuzzy storages (Rspamd or Breakwater), as `HOST:PORT`. Unset: the embedded storage. Only `checkAsync`
   * queries remote storages.
   */
  readonly servers?: string | readonly string[] | undefined
  /** The public key of the servers, to encrypt requests. Unset: requests are not encrypted. */
  readonly encryption_key?: string | undefined
  /**
   * The hash algorithm. Every value except `breakwater` produces the same hashes as Rspamd. Defaults to `breakwater`.
   */
  readonly algorithm?: 'breakwater' | 'siphash' | 'mumhash' | 'xxhash' | 'fasthash' | undefined
  /** Treat `a.b` as one word, as Rspamd does when its locale is not C. Applies only to Rspamd's algorithms. */
  readonly dots_join_words?: boolean | undefined
  readonly fuzzy_key?: string | undefined
  readonly fuzzy_shingles_key?: string | undefined
  readonly symbol?: string | undefined
  readonly min_length?: number | undefined
  readonly min_bytes?: Size | undefined
  /** The MIME types of the attachments to hash, in addition to text and images. Defaults to `application/*`. */
  readonly mime_types?: string | readonly string[] | undefined
  readonly max_score?: number | undefined
  readonly skip_unknown?: boolean | undefined
  /** Hashes that never count as a match. Each is a whole hash, or at least its first 10 digits. */
  readonly skip_hashes?: string | readonly string[] | undefined
  /** Store the Message-ID of each learned mail with its hashes. Applies only to the embedded storage. */
  readonly store_message_id?: boolean | undefined
  readonly read_only?: boolean | undefined
  /** Maps symbol names to flags. Defaults to FUZZY_DENIED, FUZZY_PROB and FUZZY_WHITE for flags 1, 2 and 3. */
  readonly fuzzy_map?:
    | Readonly<Record<string, { readonly flag: number; readonly max_score?: number | undefined }>>
    | undefined
}

export interface FuzzyOptions {
  /** The rules, each with its own storage, keys and flags. Unset: one rule with the default options. */
  readonly rules?: readonly FuzzyRule[] | undefined
  /** The symbol for a match whose flag is not in the rule's `fuzzy_map`. */
  readonly symbol?: string | undefined
  /** The minimum number of words that a text needs for fuzzy matching. Unset: 12, or 64 for Rspamd's algorithms. */
  readonly min_length?: number | undefined
  /** The minimum size of an attachment or image to hash, in bytes. */
  readonly min_bytes?: Size | undefined
  readonly whitelist?: readonly string[] | undefined
  /** Recipients whose mail is never rejected, such as `postmaster@*`. Mail to them alone is not checked. */
  readonly exempt_recipients?: readonly string[] | undefined
  /** Domains whose mail is not checked if it passed DMARC, DKIM or SPF. Needs `trusted_authserv_ids`. */
  readonly exempt_sender_domains?: readonly string[] | undefined
  /** The names with which your own servers start their Authentication-Results headers. */
  readonly trusted_authserv_ids?: readonly string[] | undefined
  readonly timeout?: Duration | undefined
  readonly retransmits?: number | undefined
  /** The full score of each symbol. */
  readonly weights?: Readonly<Record<string, number>> | undefined
  /** The total score at which each action is taken. `null` disables an action. */
  readonly actions?: Readonly<Partial<Record<'reject' | 'add_header' | 'greylist', number | null>>> | undefined
  readonly shadow?: boolean | undefined
}

export interface FuzzyCheck extends Check, Learner {}
