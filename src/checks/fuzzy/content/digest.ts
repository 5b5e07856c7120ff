// The layout of a digest of the `breakwater` algorithm. A storage on another server returns nothing of a learned mail
// but its digest, so the digest also holds what is needed to tell a phish from the notice that it copies.
import { createHash } from 'node:crypto'
import { Shingler } from '../../../similarity/shingler.js'
import { DIGEST_BYTES, int32At } from '../hash.js'

/** Bytes 0 to 23 are a keyed hash of the content. The marker tells these digests from those of other algorithms. */
const MARKER_AT = 24
const MARKER = Buffer.from('bw\x00fz\x02', 'latin1')
const KIND_AT = 30
const WORDS_AT = 31
const FILES_AT = 32
/** A Bloom filter of the link hosts. */
const LINKS_AT = 36
const LINK_BITS = 8 * (DIGEST_BYTES - LINKS_AT)
const BITS_PER_HOST = 4
const MAX_KEY_TEXT = 500_000

const KINDS = ['text', 'textless', 'file'] as const

export interface Traits {
  readonly kind: (typeof KINDS)[number]
  /** The number of words that are learned, up to 255. */
  readonly words: number
  /** A key of the attachments, or 0 if there are none. */
  readonly files: number
}

/** Computes digests with BLAKE2b, and short keys with SipHash, under one secret. */
export class Digester {
  readonly #key: Buffer
  readonly #short: Shingler

  constructor(secret: string) {
    this.#key = createHash('blake2b512').update(secret).digest()
    this.#short = new Shingler(`keys of ${secret}`)
  }

  /** Returns 32 bits that stand for the text. Only an empty text gives 0. */
  key(text: string): number {
    return text === '' ? 0 : this.#short.hash(text.slice(0, MAX_KEY_TEXT)) || 1
  }

  digest(content: readonly (string | Uint8Array)[], traits: Traits, linkHosts: readonly string[] = []): Buffer {
    const hash = createHash('blake2b512').update(this.#key)
    for (const piece of content) hash.update(piece)
    const digest = hash.digest().fill(0, MARKER_AT)
    digest.set(MARKER, MARKER_AT)
    digest[KIND_AT] = KINDS.indexOf(traits.kind)
    digest[WORDS_AT] = Math.min(traits.words, 255)
    digest.writeInt32LE(traits.files, FILES_AT)
    for (const host of linkHosts) {
      let key = this.key(host) >>> 0
      for (let each = 0; each < BITS_PER_HOST; each++, key = Math.floor(key / LINK_BITS)) {
        const bit = key % LINK_BITS
        digest[LINKS_AT + (bit >> 3)] = (digest[LINKS_AT + (bit >> 3)] as number) | (1 << (bit & 7))
      }
    }
    return digest
  }
}

export function isContentDigest(digest: Uint8Array): boolean {
  for (let at = 0; at < MARKER.length; at++) if (digest[MARKER_AT + at] !== MARKER[at]) return false
  return true
}

export function traitsOf(digest: Uint8Array): Traits {
  return {
    kind: KINDS[digest[KIND_AT] as number] ?? 'file',
    words: digest[WORDS_AT] as number,
    files: int32At(digest, FILES_AT),
  }
}

/**
 * How the link hosts of a scanned mail relate to those of a learned one. `more` is all of them and a few others, and
 * `added` is some where the learned mail had none.
 */
export type Links = 'none' | 'same' | 'more' | 'added' | 'other'

export function compareLinks(scanned: Uint8Array, learned: Uint8Array): Links {
  let [shared, added] = [0, 0]
  for (let at = LINKS_AT; at < DIGEST_BYTES; at++) {
    const ours = scanned[at] as number
    const theirs = learned[at] as number
    if (theirs & ~ours) return 'other'
    shared |= theirs
    for (let bits = ours & ~theirs; bits; bits &= bits - 1) added++
  }
  if (added === 0) return shared ? 'same' : 'none'
  // A filter with many more bits would hold any host by chance.
  return !shared ? 'added' : added <= 3 * BITS_PER_HOST ? 'more' : 'other'
}
