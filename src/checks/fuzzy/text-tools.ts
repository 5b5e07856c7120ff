import type { Shingler } from '../../similarity/shingler.js'
import type { Fingerprint } from './hash.js'

/** A rule's keyed functions. */
export interface TextTools {
  readonly shingler: Shingler
  digest(text: string): Uint8Array
}

export interface TextHash {
  /** Nothing for a text that is too short to say anything. */
  readonly hash: Fingerprint | undefined
  /** Of what can be read of it. */
  readonly length: number
}
