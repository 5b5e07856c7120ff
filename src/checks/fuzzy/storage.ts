import type { Fingerprint } from './hash.js'

export const MAX_MESSAGE_ID = 250

export interface NewHash extends Fingerprint {
  /** Printable ASCII without spaces, of at most `MAX_MESSAGE_ID` characters. */
  readonly messageId?: string | undefined
}

export interface StoredHash extends NewHash {
  readonly flag: number
  readonly weight: number
  /** When the hash was last added, in whole Unix seconds. */
  readonly time: number
}

export interface Match extends Omit<StoredHash, 'shingles' | 'sketch'> {
  /** 1 for an identical digest, otherwise the fraction that the two texts have in common. */
  readonly probability: number
}

/** A stored hash that may be like the one that is sought. */
export interface Candidate extends Omit<StoredHash, 'shingles'> {
  /** The low 32 bits of each shingle. */
  readonly values: Int32Array
}

/** The 3-grams of a scanned text. */
export interface GramSet {
  readonly grams: Int32Array
  /** Returns a 3-gram's position, or -1. */
  find(gram: number): number
}

/** A storage in this process. Each write resolves with the hashes that it changed. */
export interface LocalStorage {
  readonly name: string
  /** Whether it holds hashes of whole parts: those of stored format 1, or of Rspamd's algorithms. */
  readonly hasPartHashes: boolean
  find(hash: Fingerprint): Match | undefined
  /** Returns the hash itself, and the hashes of content that have its hosts, its structure or some of `text`. */
  candidates(hash: Fingerprint, text: GramSet): Candidate[]
  startingWith(digits: string): Uint8Array[]
  /** A hash is left unchanged if `keeps` accepts its present flag. */
  add(
    hashes: readonly NewHash[],
    flag: number,
    weight: number,
    keeps?: (flag: number) => boolean,
  ): Promise<Fingerprint[]>
  /** With a flag, only the hashes that have it are deleted. */
  delete(hashes: readonly Fingerprint[], flag?: number): Promise<Fingerprint[]>
  count(): number
}

/** A storage on other servers. `query` rejects if none of them answers. */
export interface RemoteStorage {
  readonly name: string
  add(hashes: readonly Fingerprint[], flag: number, weight: number): Promise<void>
  delete(hashes: readonly Fingerprint[], flag: number): Promise<void>
  count(): Promise<number>
  query(hashes: readonly Fingerprint[]): Promise<(Match | undefined)[]>
}

export type Storage = LocalStorage | RemoteStorage

/** A change to one hash. In `apply`, undefined means that the hash does not exist or is deleted. */
export interface Update {
  readonly digest: Uint8Array
  apply(old: StoredHash | undefined): StoredHash | undefined
}

/** Persists hashes. Several processes may share a backend. */
export interface HashBackend {
  readonly name: string
  /** A backend that is notified of changes, instead of being polled, calls this when it has some. */
  onChanges?: () => void
  /** Once the promise resolves, the updates survive a crash. */
  update(updates: readonly Update[]): Promise<void>
  /** Returns every hash. After this call, `changes` reports later changes. */
  all(): Iterable<StoredHash>
  /** Returns the changes made by any process since the last call, or undefined if there are too many to list. */
  changes(): Iterable<readonly [digest: Uint8Array, hash: StoredHash | undefined]> | undefined
  count(): number
  close(): Promise<void>
}
