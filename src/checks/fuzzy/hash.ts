import type { FuzzyMatch } from './findings.js'
import { LearnError } from './learner.js'

export const DIGEST_BYTES = 64

/** The hash values that a storage looks up or stores. */
export interface Fingerprint {
  readonly digest: Uint8Array
  /** 32 numbers of 8 bytes, little-endian as on the wire. Without them, only the digest can match. */
  readonly shingles?: Uint8Array | undefined
  /** Only the `breakwater` algorithm makes a sketch (similarity/sketch.ts). The wire protocol cannot carry it. */
  readonly sketch?: Uint8Array | undefined
}

export interface PartHash extends Fingerprint, Pick<FuzzyMatch, 'kind' | 'part'> {}

export interface MailHashes {
  readonly hashes: readonly PartHash[]
  /** Whether the mail has more than a few words of text, in which case an image may be just a logo. */
  readonly hasText: boolean
  /** Describes the limit that stopped the mail from being read to the end, if any. */
  readonly cut: string | undefined
}

export function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')
}

export function digestFromHex(text: string): Buffer {
  if (/^[\da-f]{128}$/i.test(text.trim())) return Buffer.from(text.trim(), 'hex')
  throw new LearnError(400, 'A hash must be 128 hexadecimal digits')
}
