import type { CheckContext, SavedSource } from './check.js'

/** The methods of a built-in check that shares its counts between nodes. They are not part of the public `Check`. */
export interface Replicated {
  /** Connects the check's counters to the same check on other nodes. Records that `save` marks as held are shared anyway. */
  replicate(peers: Peers): void
  /**
   * Takes over a ban that another node saved `age` seconds ago, without touching the shared counts.
   * For a check that lacks this method, `restore` is called.
   */
  mergeBan?(saved: SavedSource, age: number, context: CheckContext): void
}

/** What a check sees of the other nodes. It only takes notes, so a verdict never waits for them. */
export interface Peers {
  /** With `everywhere`, each change reaches all nodes. Without, only those that count under the same key. */
  counts(table: string, counter: ReplicatedCounter, everywhere?: boolean): SharedCounts
  /** For a ban that has changed without a notice. */
  changed(source: string): void
}

/** Sums over all nodes. A key has one for each name and end. Times are Unix seconds. */
export interface SharedCounts {
  /** The amount counts until `until`. */
  add(key: string, name: string, amount: number, until: number): void
  /** The amount counts for as long as its key does, which is now until `until`. */
  addLasting(key: string, name: string, amount: number, until: number): void
  /** Has all nodes fetch this key's sums, this once. */
  spread(key: string): void
  /** Until `graceUntil`, nothing is added. */
  reset(key: string, graceUntil?: number): void
}

/** An amount that other nodes have counted, and that this one has not yet been told of. */
export interface RemoteCount {
  readonly key: string
  readonly name: string
  readonly amount: number
  readonly until: number
}

/** The check's side of shared counts. */
export interface ReplicatedCounter {
  /** `'later'` leaves it for the next time, as it is from a clock that is ahead. */
  mergeCount(share: RemoteCount, context: CheckContext): 'later' | undefined
  /** Another node has reset the key. */
  clear(key: string, graceUntil: number, context: CheckContext): void
  /** Adds all that it has counted, for an import. */
  publish(counts: SharedCounts, now: number): void
}

/** At most a 32nd of the time left earlier, so that a key has few different ends however much is added. */
export function coarse(until: number, now: number): number {
  const step = 2 ** Math.floor(Math.log2((until - now) / 32))
  return step > 0 && until < 1e11 ? Math.floor(until / step) * step : until
}
