import { matchesWildcard } from '../../lib/wildcard.js'
import type { RspamdAlgorithm } from '../../similarity/shingler.js'
import type { ScannedText } from './content/scanned-text.js'
import { type FuzzyMatch, SHORT_HASH_DIGITS } from './findings.js'

export const DIGEST_BYTES = 64
/** The most hashes per mail. Text is hashed first, so that padding a mail with attachments cannot hide its text. */
export const MAX_HASHES = 64

/** All the settings that affect a mail's hashes. */
export interface HashSettings {
  readonly algorithm: 'breakwater' | RspamdAlgorithm
  readonly fuzzy_key: string
  readonly fuzzy_shingles_key: string
  readonly min_length?: number | undefined
  readonly min_bytes: number
  readonly mime_types: readonly string[]
  readonly dots_join_words: boolean
}

/** The hash values that a storage looks up or stores. */
export interface Fingerprint {
  readonly digest: Uint8Array
  /** 32 numbers of 8 bytes, little-endian as on the wire. Without them, only the digest can match. */
  readonly shingles?: Uint8Array | undefined
  /** Only the `breakwater` algorithm makes a sketch (content/sample.ts). The wire protocol cannot carry it. */
  readonly sketch?: Uint8Array | undefined
}

export interface PartHash extends Fingerprint, Pick<FuzzyMatch, 'kind' | 'part'> {
  /** Whether the part is the mail's own text, an attachment, or in a mail that it quotes or encloses. */
  readonly place: 'body' | 'attachment' | 'enclosed'
  readonly messageId: string
  /** False if the text has too little to be recognised by. */
  readonly learnable?: boolean
  readonly text?: ScannedText
  /** For a hash of stored format 1: what `hasText` was in that format. */
  readonly besideText?: boolean
}

export interface MailHashes {
  readonly hashes: readonly PartHash[]
  /** Whether the mail has more than a few words of text, in which case an image may be just a logo. */
  readonly hasText: boolean
  /** Describes the limit that stopped the mail from being read to the end, if any. */
  readonly cut: string | undefined
}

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

export function hasListedType(type: string, globs: readonly string[]): boolean {
  return globs.some((glob) => matchesWildcard(type, glob.toLowerCase().split('*')))
}

export function int32At(bytes: Uint8Array, at: number): number {
  return (
    (bytes[at] as number) |
    ((bytes[at + 1] as number) << 8) |
    ((bytes[at + 2] as number) << 16) |
    ((bytes[at + 3] as number) << 24)
  )
}
