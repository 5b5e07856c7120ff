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

/** Verdicts and SMTP replies show this many hexadecimal digits of a hash. */
export const SHORT_HASH_DIGITS = 10
/** Matches a whole hash, or the start of one. */
export const HASH_TEXT = new RegExp(`^[\\da-f]{${SHORT_HASH_DIGITS},${2 * DIGEST_BYTES}}$`, 'i')

/** Returns a test of whether a digest starts with one of `hashes`, which are in lowercase hexadecimal. */
export function hashTest(hashes: readonly string[] = []): (digest: Uint8Array) => boolean {
  const known = new Set(hashes)
  const lengths = [...new Set(hashes.map(({ length }) => length))]
  return (digest) => lengths.some((length) => known.has(hex(digest).slice(0, length)))
}

export function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')
}

export function digestFromHex(text: string): Buffer {
  if (/^[\da-f]{128}$/i.test(text.trim())) return Buffer.from(text.trim(), 'hex')
  throw new LearnError(400, 'A hash must be 128 hexadecimal digits')
}
