import type { Fingerprint } from './hash.js'

export interface StoredHash extends Fingerprint {
  readonly flag: number
  readonly weight: number
  /** Of the last add, in whole Unix seconds. */
  readonly time: number
}

export interface Match extends Omit<StoredHash, 'shingles' | 'sketch'> {
  /** 1 for the same digest, and else the share that the two texts have in common. */
  readonly probability: number
}

interface Writable {
  readonly name: string
  add(hashes: readonly Fingerprint[], flag: number, weight: number): Promise<void>
  delete(hashes: readonly Fingerprint[], flag: number): Promise<void>
  count(): number | Promise<number>
}

/** One in this process. */
export interface LocalStorage extends Writable {
  find(hash: Fingerprint): Match | undefined
}

/** One on other servers. Asking throws if none of them answers. */
export interface RemoteStorage extends Writable {
  ask(hashes: readonly Fingerprint[]): Promise<(Match | undefined)[]>
}

export type Storage = LocalStorage | RemoteStorage

/** What a write does to one hash. Nothing means that there is none. */
export interface Update {
  readonly digest: Uint8Array
  apply(old: StoredHash | undefined): StoredHash | undefined
}

/** Where hashes outlive the process. Several processes may share it. */
export interface HashBackend {
  readonly name: string
  /** For one that hears of changes by itself, and then calls this. */
  onChanges?: () => void
  /** Once it resolves, they survive a crash. */
  update(updates: readonly Update[]): Promise<void>
  /** Every hash. From then on, `news` tells of what changes. */
  all(): Iterable<StoredHash>
  /** What anyone has changed since the last call. Nothing if that is too much to tell. */
  changes(): Iterable<readonly [digest: Uint8Array, hash: StoredHash | undefined]> | undefined
  count(): number
  close(): Promise<void>
}
