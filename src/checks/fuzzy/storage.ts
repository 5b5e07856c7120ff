import type { Fingerprint } from './hash.js'

export interface StoredHash extends Fingerprint {
  readonly flag: number
  readonly weight: number
  /** When the hash was last added, in whole Unix seconds. */
  readonly time: number
}

export interface Match extends Omit<StoredHash, 'shingles' | 'sketch'> {
  /** 1 for an identical digest, otherwise the fraction that the two texts have in common. */
  readonly probability: number
}

interface Writable {
  readonly name: string
  add(hashes: readonly Fingerprint[], flag: number, weight: number): Promise<void>
  delete(hashes: readonly Fingerprint[], flag: number): Promise<void>
  count(): number | Promise<number>
}

/** A storage in this process. */
export interface LocalStorage extends Writable {
  find(hash: Fingerprint): Match | undefined
}

/** A storage on other servers. `query` rejects if none of them answers. */
export interface RemoteStorage extends Writable {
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
