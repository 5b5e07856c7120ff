import type { Shingler } from '../../../similarity/shingler.js'
import type { Fingerprint } from '../hash.js'

/** The hash functions of a rule, bound to its keys. */
export interface TextTools {
  readonly shingler: Shingler
  digest(text: string): Uint8Array
}

export interface TextHash {
  /** Undefined if the text is too short to hash. */
  readonly hash: Fingerprint | undefined
  /** The length of the readable text. */
  readonly length: number
}
