import type { CheckContext, SavedSource } from './check.js'

/** The methods of a built-in check that shares its counts between nodes. They are not part of the public `Check`. */
export interface Replicated {
  /**
   * Connects the check's counters to the same check on other nodes. Records that `save` marks as `held` are replicated
   * even without this method.
   */
  replicate(peers: Peers): void
  /**
   * Merges a ban that another node saved `age` seconds ago, without changing the shared counts.
   * If a check lacks this method, `restore` is called instead.
   */
  mergeBan?(saved: SavedSource, age: number, context: CheckContext): void
}

/** A check's interface to the other nodes. Calls only queue changes, so a verdict never waits for the network. */
export interface Peers {
  /**
   * Registers a counter for replication. With `everywhere`, each change reaches all nodes. Otherwise a change reaches
   * only the nodes that count the same key.
   */
  counts(table: string, counter: ReplicatedCounter, everywhere?: boolean): SharedCounts
  /** Queues the source's ban for replication after a change that emitted no notice. */
  changed(source: string): void
}

/** Sums over all nodes. A key has a separate sum for each name and expiry time. Times are Unix seconds. */
export interface SharedCounts {
  /** Adds an amount that expires at `until`. */
  add(key: string, name: string, amount: number, until: number): void
  /** Adds an amount that lasts as long as its key, and keeps the key until at least `until`. */
  addUntilKeyExpires(key: string, name: string, amount: number, until: number): void
  /** Makes all nodes fetch this key's sums once. */
  broadcast(key: string): void
  /** Clears the key on all nodes. Additions are ignored until `graceUntil`. */
  reset(key: string, graceUntil?: number): void
}

/** An amount that other nodes have counted and that this node has not yet merged. */
export interface RemoteCount {
  readonly key: string
  readonly name: string
  readonly amount: number
  readonly until: number
}

/** The methods that a check's counter implements so that it can be replicated. */
export interface ReplicatedCounter {
  /**
   * Adds a count from other nodes. Returns `'later'` to have the count offered again at the next exchange, as when the
   * sender's clock is ahead.
   */
  mergeCount(remote: RemoteCount, context: CheckContext): 'later' | undefined
  /** Called when another node has reset the key. */
  clear(key: string, graceUntil: number, context: CheckContext): void
  /** Adds all of the counter's counts to `counts`. An import uses this. */
  publish(counts: SharedCounts, now: number): void
}

/** Rounds an expiry time down by at most 1/32 of the time left, so that a busy key has few distinct expiry times. */
export function roundExpiry(until: number, now: number): number {
  const step = 2 ** Math.floor(Math.log2((until - now) / 32))
  return step > 0 && until < 1e11 ? Math.floor(until / step) * step : until
}
