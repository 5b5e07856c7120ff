import type { Clock } from '../../core/clock.js'
import { formatNumber } from '../../lib/text.js'
import { isContentDigest } from './content/digest.js'
import type { Fingerprint } from './hash.js'
import { agreementOf, HashIndex } from './hash-index.js'
import { LearnError } from './learner.js'
import type { Candidate, GramSet, HashBackend, LocalStorage, Match, NewHash, StoredHash, Update } from './storage.js'

export const DEFAULT_RETENTION = { expire: 90 * 86_400, max_hashes: 5_000_000 }
export type Retention = Readonly<typeof DEFAULT_RETENTION>

const SWEPT_AT_ONCE = 2000
const LARGEST_WEIGHT = 2 ** 31 - 1

/** The embedded storage. Lookups are served from memory. If there is a backend, writes go to the backend first. */
export class HashStore implements LocalStorage {
  readonly name: string
  retention: Retention = DEFAULT_RETENTION
  readonly #clock: Clock
  readonly #backend: HashBackend | undefined
  /** Loaded on first use, so that a command that only learns does not read every hash. */
  #index: HashIndex | undefined
  #swept = 0

  constructor(clock: Clock, backend?: HashBackend) {
    this.name = backend?.name ?? 'memory'
    this.#clock = clock
    this.#backend = backend
    if (backend) backend.onChanges = () => this.#catchUp()
  }

  get #oldest(): number {
    return this.retention.expire > 0 ? this.#clock.now() - this.retention.expire : -1
  }

  load(): HashIndex {
    if (this.#index) return this.#index
    const index = new HashIndex()
    index.reserve(this.count())
    for (const hash of this.#backend?.all() ?? []) index.put(hash)
    this.#index = index
    return index
  }

  get hasPartHashes(): boolean {
    return this.load().partHashes > 0
  }

  find(hash: Fingerprint): Match | undefined {
    const match = (this.#index ?? this.load()).find(hash, this.#oldest)
    const { shingles } = hash
    if (!match || !shingles || !isContentDigest(match.digest)) return match
    // A client on another server gets one answer, so the weights of near copies are added up here.
    const copies = this.candidates(hash).filter(
      ({ flag, values }) => flag === match.flag && agreementOf(values, shingles) > 0,
    )
    return copies.length > 1
      ? { ...match, weight: bounded(copies.reduce((sum, { weight }) => sum + weight, 0)) }
      : match
  }

  candidates(hash: Fingerprint, text?: GramSet): Candidate[] {
    return this.load().candidates(hash, text, this.#oldest)
  }

  startingWith(digits: string): Uint8Array[] {
    return this.load().startingWith(digits)
  }

  count(): number {
    return this.#index?.size ?? this.#backend?.count() ?? 0
  }

  /**
   * Weights add up under the same flag. A different flag replaces the flag and the weight, so that a mail that was
   * learned by mistake can be relearned as good.
   */
  async add(
    hashes: readonly NewHash[],
    flag: number,
    weight: number,
    keeps?: (flag: number) => boolean,
  ): Promise<Fingerprint[]> {
    const [time, oldest] = [Math.floor(this.#clock.now()), this.#oldest]
    this.#requireRoom(hashes.length)
    return this.#change(hashes, ({ digest, shingles, sketch, messageId }, stored) => {
      const old = stored && stored.time > oldest ? stored : undefined
      if (old && keeps?.(old.flag)) return old
      const sum = weight + (old?.flag === flag ? old.weight : 0)
      return {
        digest,
        shingles: shingles ?? stored?.shingles,
        sketch: sketch ?? stored?.sketch,
        flag,
        weight: bounded(sum),
        time,
        messageId,
      }
    })
  }

  delete(hashes: readonly Fingerprint[], flag?: number): Promise<Fingerprint[]> {
    return this.#change(hashes, (_, old) => (flag === undefined || old?.flag === flag ? undefined : old))
  }

  /** Stores the hashes unchanged, except where a newer version is already stored. This is idempotent. */
  async restore(hashes: readonly StoredHash[]): Promise<void> {
    this.#requireRoom(hashes.length)
    await this.#update(
      hashes.map((hash) => ({ digest: hash.digest, apply: (old) => (old && old.time > hash.time ? old : hash) })),
    )
  }

  isExpired({ time }: Pick<StoredHash, 'time'>): boolean {
    return time <= this.#oldest
  }

  /** Loads the changes made by other processes, and deletes a batch of expired hashes. */
  async maintain(): Promise<void> {
    this.#catchUp()
    const index = this.load()
    const expired: Update[] = []
    for (let left = Math.min(SWEPT_AT_ONCE, index.slots); left > 0; left--) {
      const digest = index.expiredAt(this.#swept++ % index.slots, this.#oldest)
      if (digest) expired.push({ digest, apply: (old) => (old && this.isExpired(old) ? undefined : old) })
    }
    await this.#update(expired)
  }

  #requireRoom(hashes: number): void {
    const { max_hashes } = this.retention
    if (this.count() + hashes > max_hashes)
      throw new LearnError(507, `the storage is full: max_hashes is ${formatNumber(max_hashes)}`)
  }

  /** Resolves with the hashes for which `next` did not return the stored value itself. */
  async #change(
    hashes: readonly NewHash[],
    next: (hash: NewHash, old: StoredHash | undefined) => StoredHash | undefined,
  ): Promise<Fingerprint[]> {
    const changed = hashes.map(() => false)
    await this.#update(
      hashes.map((hash, index) => ({
        digest: hash.digest,
        apply(old) {
          const stored = next(hash, old)
          changed[index] = stored !== old
          return stored
        },
      })),
    )
    return hashes.filter((_, index) => changed[index])
  }

  async #update(updates: readonly Update[]): Promise<void> {
    if (updates.length === 0) return
    if (this.#backend) {
      await this.#backend.update(updates)
      this.#catchUp()
      return
    }
    const index = this.load()
    for (const { digest, apply } of updates) applyChange(index, digest, apply(index.get(digest)))
  }

  #catchUp(): void {
    const index = this.#index
    if (!index || !this.#backend) return
    const changes = this.#backend.changes()
    if (!changes) this.#index = undefined
    for (const [digest, hash] of changes ?? []) applyChange(index, digest, hash)
  }
}

function applyChange(index: HashIndex, digest: Uint8Array, hash: StoredHash | undefined): void {
  if (hash) index.put(hash)
  else index.delete(digest)
}

function bounded(weight: number): number {
  return Math.max(-LARGEST_WEIGHT, Math.min(LARGEST_WEIGHT, weight))
}
