import { mapped } from '../../lib/mapped.js'
import { SHINGLES } from '../../similarity/shingler.js'
import { SKETCH_BYTES, similarityOf } from '../../similarity/sketch.js'
import { NEAREST, Ranking } from './candidates.js'
import { isContentDigest } from './content/digest.js'
import { KEY_PLACES, placeOf } from './content/sample.js'
import { DIGEST_BYTES, type Fingerprint, hex, int32At } from './hash.js'
import type { Candidate, GramSet, Match, StoredHash } from './storage.js'

const VOTES_NEEDED = 17
/** A hash that matches 17 of 32 shingles must match one of any 16, so only 16 are indexed. */
const PROBED = SHINGLES - VOTES_NEEDED + 1
/** The most hashes examined per shingle, newest first. Only the copies of a single campaign ever exceed this. */
const MAX_CANDIDATES = 200

/** V8 counts this down as a small integer, which `Infinity` is not. */
const UNLIMITED_STEPS = 2 ** 30 - 1

/** Offsets in a hash's row: 32 bits of each shingle and of the digest, the chain links, and the metadata. */
const DIGEST = SHINGLES
const LINKS = SHINGLES + 1
const FLAG = LINKS + PROBED + 1
const WEIGHT = FLAG + 1
const TIME = FLAG + 2
const STATE = FLAG + 3
const ROW = FLAG + 4
const [FREE, DELETED, LIVE, LIVE_WITH_SKETCH] = [0, 1, 2, 3]

const PAGE_BITS = 12
const IN_PAGE = (1 << PAGE_BITS) - 1

interface Page {
  readonly rows: Int32Array
  readonly digests: Buffer
  sketches?: Buffer
}

type Visitor = Pick<Ranking, 'steps' | 'add'>

/** A chained hash table over shingles. The data is in typed arrays, which the garbage collector need not scan. */
export class HashIndex {
  size = 0
  /** The number of hashes of whole parts: those of stored format 1, and of Rspamd's algorithms. */
  partHashes = 0
  readonly #messageIds = new Map<number, string>()
  readonly #pages: Page[] = []
  /** The first link of each bucket. A link is the slot times 32 plus the key's position in the row, or -1 for none. */
  #heads = new Int32Array(1024).fill(-1)
  #slots = 0
  #deleted = 0
  readonly #free: number[] = []

  get slots(): number {
    return this.#slots
  }

  /** Finds the same digest, or else the most similar text, among the hashes that were added after `oldest`. */
  find(hash: Fingerprint, oldest: number): Match | undefined {
    const exact = this.#slotOf(hash.digest)
    if (exact >= 0 && this.#read(exact, TIME) >>> 0 > oldest) return this.#matchAt(exact, 1)
    const { shingles, sketch } = hash
    if (!shingles) return undefined
    let best = -1
    let similarity = 0
    const add = (slot: number): void => {
      const own = slot === best ? 0 : this.#similarity(slot, shingles, sketch)
      if (own > similarity) [best, similarity] = [slot, own]
    }
    const visitor = { steps: UNLIMITED_STEPS, add }
    for (let place = 0; place < PROBED; place++)
      this.#probe(place, int32At(shingles, 8 * place), MAX_CANDIDATES, oldest, visitor)
    // As in Rspamd, only an identical digest has a probability of 1.
    return best < 0 ? undefined : this.#matchAt(best, Math.min(similarity, (SHINGLES - 1) / SHINGLES))
  }

  /** Returns the same digest, and the hashes of content that share shingles with `hash` or have 3-grams of `text`. */
  candidates({ digest, shingles }: Fingerprint, text: GramSet | undefined, oldest: number): Candidate[] {
    const ranking = new Ranking(shingles, text)
    const exact = this.#slotOf(digest)
    if (exact >= 0 && this.#read(exact, TIME) >>> 0 > oldest) ranking.addExact(exact)
    // The other shingles of a text are among its 3-grams.
    const places = text?.grams.length ? KEY_PLACES + 1 : PROBED
    for (let place = 0; shingles && place < places; place++)
      this.#probe(place, int32At(shingles, 8 * place), place === 0 ? MAX_CANDIDATES : NEAREST, oldest, ranking)
    if (text) this.#probeGrams(text.grams, oldest, ranking)
    const found = mapped(ranking.slots(), (slot) => this.#candidateAt(slot))
    return found.filter((candidate) => isContentDigest(candidate.digest))
  }

  #probeGrams(grams: Int32Array, oldest: number, ranking: Ranking): void {
    for (let at = 0; at < grams.length; at++) {
      const place = placeOf(grams[at] as number)
      if (place < PROBED) this.#probe(place, grams[at] as number, NEAREST, oldest, ranking)
    }
  }

  /** Visits the `most` newest hashes that have this shingle. */
  #probe(place: number, value: number, most: number, oldest: number, visitor: Visitor): void {
    let left = most
    let link = value === 0 ? -1 : (this.#heads[this.#bucketOf(value, place)] as number)
    for (; link >= 0 && left > 0 && visitor.steps-- > 0; link = this.#read(link >> 5, LINKS + (link & 31))) {
      const slot = link >> 5
      if ((link & 31) !== place || this.#read(slot, place) !== value || this.#read(slot, STATE) < LIVE) continue
      left--
      if (this.#read(slot, TIME) >>> 0 > oldest) visitor.add(slot, this.#pageOf(slot).rows, (slot & IN_PAGE) * ROW)
    }
  }

  /** Returns the digests that start with these hexadecimal digits. It reads every slot. */
  startingWith(digits: string): Buffer[] {
    const first = Number.parseInt(digits.slice(0, 8), 16)
    const found: Buffer[] = []
    for (let slot = 0; slot < this.#slots; slot++) {
      const matches = this.#pageOf(slot).digests.readUInt32BE((slot & IN_PAGE) * DIGEST_BYTES) === first
      if (matches && this.#read(slot, STATE) >= LIVE) found.push(Buffer.from(this.#digestAt(slot)))
    }
    return found.filter((digest) => hex(digest).startsWith(digits))
  }

  /** Returns the stored hash without its shingles and sketch. */
  get(digest: Uint8Array): StoredHash | undefined {
    const slot = this.#slotOf(digest)
    return slot < 0 ? undefined : this.#matchAt(slot, 1)
  }

  /** Returns the digest in the slot if it was last added at or before `oldest`. */
  expiredAt(slot: number, oldest: number): Buffer | undefined {
    return this.#read(slot, STATE) >= LIVE && this.#read(slot, TIME) >>> 0 <= oldest
      ? Buffer.from(this.#digestAt(slot))
      : undefined
  }

  /** Adds or updates a hash. An existing hash keeps its shingles unless the update includes shingles. */
  put({ digest, shingles, sketch, flag, weight, time, messageId }: StoredHash): void {
    let slot = this.#slotOf(digest)
    if (
      slot >= 0 &&
      shingles &&
      (this.#read(slot, 0) !== int32At(shingles, 0) || (sketch && this.#read(slot, STATE) === LIVE))
    ) {
      this.delete(digest)
      slot = -1
    }
    if (slot < 0) slot = this.#insert(digest, shingles, sketch)
    const { rows, sketches } = this.#pageOf(slot)
    const row = (slot & IN_PAGE) * ROW
    if (sketch) sketches?.set(sketch, (slot & IN_PAGE) * SKETCH_BYTES)
    if (messageId) this.#messageIds.set(slot, messageId)
    else this.#messageIds.delete(slot)
    rows[row + FLAG] = flag
    rows[row + WEIGHT] = weight
    rows[row + TIME] = time
  }

  /** Marks the slot as deleted. It stays linked until the next rebuild, as unlinking from a long chain is slow. */
  delete(digest: Uint8Array): void {
    const slot = this.#slotOf(digest)
    if (slot < 0) return
    this.#pageOf(slot).rows[(slot & IN_PAGE) * ROW + STATE] = DELETED
    this.#messageIds.delete(slot)
    this.size--
    if (!isContentDigest(digest)) this.partHashes--
    if (++this.#deleted > 1000 + this.size / 4) this.reserve(this.size)
  }

  /** Rebuilds the chains with room for the given number of hashes. */
  reserve(hashes: number): void {
    this.#heads = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(64, hashes + 1) * PROBED))).fill(-1)
    this.#deleted = 0
    for (let slot = 0; slot < this.#slots; slot++) {
      const state = this.#read(slot, STATE)
      if (state >= LIVE) this.#link(slot)
      if (state !== DELETED) continue
      this.#pageOf(slot).rows[(slot & IN_PAGE) * ROW + STATE] = FREE
      this.#free.push(slot)
    }
  }

  #insert(digest: Uint8Array, shingles: Uint8Array | undefined, sketch: Uint8Array | undefined): number {
    if (this.size * PROBED >= 2 * this.#heads.length) this.reserve(2 * this.size)
    const slot = this.#free.pop() ?? this.#slots++
    if (slot >> PAGE_BITS === this.#pages.length)
      this.#pages.push({ rows: new Int32Array(ROW << PAGE_BITS), digests: Buffer.alloc(DIGEST_BYTES << PAGE_BITS) })
    const page = this.#pageOf(slot)
    const row = (slot & IN_PAGE) * ROW
    for (let place = 0; place < SHINGLES; place++) page.rows[row + place] = shingles ? int32At(shingles, 8 * place) : 0
    page.rows[row + DIGEST] = keyOfDigest(digest)
    page.rows[row + STATE] = sketch ? LIVE_WITH_SKETCH : LIVE
    page.digests.set(digest, (slot & IN_PAGE) * DIGEST_BYTES)
    if (sketch) page.sketches ??= Buffer.alloc(SKETCH_BYTES << PAGE_BITS)
    this.#link(slot)
    this.size++
    if (!isContentDigest(digest)) this.partHashes++
    return slot
  }

  /** Links a slot into one chain per indexed shingle, and then one for the digest. A shingle of 0 means unknown. */
  #link(slot: number): void {
    const { rows } = this.#pageOf(slot)
    const row = (slot & IN_PAGE) * ROW
    for (let place = 0; place <= PROBED; place++) {
      const value = rows[row + (place < PROBED ? place : DIGEST)] as number
      if (value === 0 && place < PROBED) continue
      const bucket = this.#bucketOf(value, place)
      rows[row + LINKS + place] = this.#heads[bucket] as number
      this.#heads[bucket] = (slot << 5) | place
    }
  }

  #slotOf(digest: Uint8Array): number {
    const key = keyOfDigest(digest)
    let link = this.#heads[this.#bucketOf(key, PROBED)] as number
    for (; link >= 0; link = this.#read(link >> 5, LINKS + (link & 31))) {
      const slot = link >> 5
      if (this.#read(slot, DIGEST) === key && this.#read(slot, STATE) >= LIVE && this.#digestAt(slot).equals(digest))
        return slot
    }
    return -1
  }

  #similarity(slot: number, shingles: Uint8Array, sketch: Uint8Array | undefined): number {
    const { rows, sketches } = this.#pageOf(slot)
    const row = (slot & IN_PAGE) * ROW
    if (sketch && sketches && rows[row + STATE] === LIVE_WITH_SKETCH)
      return similarityOf(sketch, sketches.subarray((slot & IN_PAGE) * SKETCH_BYTES))
    return agreementOf(rows.subarray(row, row + SHINGLES), shingles)
  }

  /** The candidate shares its memory with the index, so it is valid only until the next change. */
  #candidateAt(slot: number): Candidate {
    const { rows, sketches } = this.#pageOf(slot)
    const [row, start] = [(slot & IN_PAGE) * ROW, (slot & IN_PAGE) * SKETCH_BYTES]
    const sketch = rows[row + STATE] === LIVE_WITH_SKETCH ? sketches?.subarray(start, start + SKETCH_BYTES) : undefined
    return {
      digest: this.#digestAt(slot),
      flag: rows[row + FLAG] as number,
      weight: rows[row + WEIGHT] as number,
      time: (rows[row + TIME] as number) >>> 0,
      messageId: this.#messageIds.get(slot),
      values: rows.subarray(row, row + SHINGLES),
      sketch,
    }
  }

  #matchAt(slot: number, probability: number): Match {
    const [flag, weight, time] = [this.#read(slot, FLAG), this.#read(slot, WEIGHT), this.#read(slot, TIME) >>> 0]
    return {
      digest: Buffer.from(this.#digestAt(slot)),
      flag,
      weight,
      time,
      probability,
      messageId: this.#messageIds.get(slot),
    }
  }

  #digestAt(slot: number): Buffer {
    const start = (slot & IN_PAGE) * DIGEST_BYTES
    return this.#pageOf(slot).digests.subarray(start, start + DIGEST_BYTES)
  }

  #bucketOf(value: number, place: number): number {
    const mixed = Math.imul(value ^ Math.imul(place, 0x632be5ab), 0x9e3779b1)
    return (mixed ^ (mixed >>> 15)) & (this.#heads.length - 1)
  }

  #pageOf(slot: number): Page {
    return this.#pages[slot >> PAGE_BITS] as Page
  }

  #read(slot: number, field: number): number {
    return this.#pageOf(slot).rows[(slot & IN_PAGE) * ROW + field] as number
  }
}

/** Returns the share of shingles that agree, or 0 if they are too few for a match. */
export function agreementOf(values: Int32Array, shingles: Uint8Array): number {
  let votes = 0
  for (let place = 0; place < SHINGLES; place++)
    if (values[place] !== 0 && values[place] === int32At(shingles, 8 * place)) votes++
  return votes < VOTES_NEEDED ? 0 : votes / SHINGLES
}

function keyOfDigest(digest: Uint8Array): number {
  return int32At(digest, 0) ^ int32At(digest, DIGEST_BYTES - 4)
}
