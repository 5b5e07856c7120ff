import type { FuzzyMatch } from './findings.js'
import { LearnError } from './learner.js'

export const DIGEST_BYTES = 64

/** What a storage is asked for, or told to keep. */
export interface Fingerprint {
  readonly digest: Uint8Array
  /** 32 numbers of 8 bytes, little-endian as on the wire. Without them, only the digest can match. */
  readonly shingles?: Uint8Array | undefined
  /** See sketch.ts. Only our own algorithm makes one, and the wire has no room for it. */
  readonly sketch?: Uint8Array | undefined
}

export interface PartHash extends Fingerprint, Pick<FuzzyMatch, 'kind' | 'part'> {}

export interface MailHashes {
  readonly hashes: readonly PartHash[]
  /** Whether it has more than a few words, beside which an image may be only a logo. */
  readonly hasText: boolean
  /** The limit that the mail ran into. */
  readonly cut: string | undefined
}

export function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')
}

export function digestFromHex(text: string): Buffer {
  if (/^[\da-f]{128}$/i.test(text.trim())) return Buffer.from(text.trim(), 'hex')
  throw new LearnError(400, 'A hash must be 128 hexadecimal digits')
}
