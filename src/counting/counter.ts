import type { CheckContext, SavedSource } from '../core/check.js'
import type { Peers, RemoteCount, Replicated, ReplicatedCounter, SharedCounts } from '../core/replication.js'
import { DEFAULT_MAX_SOURCES, KeyedTable } from '../lib/keyed-table.js'

export interface CounterOptions<Entry> {
  /** The number of keys that are tracked at once. */
  readonly capacity?: number | undefined
  /** When the table is full, the lightest entries are evicted first. */
  readonly weigh?: ((entry: Entry) => number) | undefined
  /** Sends each change to all nodes. Without this, a node learns a key's total only when it counts that key itself. */
  readonly everywhere?: boolean | undefined
}

/**
 * A bounded table of counts by key, which replicates itself between nodes. `counterMethods` saves and restores it.
 * An entry must be serializable as JSON.
 */
export abstract class Counter<Entry> implements ReplicatedCounter {
  /** Unique within its check. It is part of the stored records and of the Redis keys, so it must never change. */
  readonly name: string
  readonly entries: KeyedTable<Entry>
  /** Undefined unless the state is shared through Redis. */
  protected shared: SharedCounts | undefined
  readonly #everywhere: boolean

  constructor(name: string, { capacity = DEFAULT_MAX_SOURCES, weigh, everywhere = false }: CounterOptions<Entry>) {
    this.name = name
    this.entries = new KeyedTable(capacity, weigh)
    this.#everywhere = everywhere
  }

  replicate(peers: Peers): void {
    this.shared = peers.counts(this.name, this, this.#everywhere)
  }

  /** Forgets a key. If this node had counted it, the other nodes forget it too. */
  reset(key: string): void {
    if (this.entries.get(key) !== undefined) this.shared?.reset(key)
    this.entries.delete(key)
  }

  clear(key: string): void {
    this.entries.delete(key)
  }

  /** Does the work that is due at `now`, and returns when more is due. */
  tick(_now: number): number {
    return Number.POSITIVE_INFINITY
  }

  abstract mergeCount(remote: RemoteCount, context: CheckContext): 'later' | undefined

  abstract publish(counts: SharedCounts, now: number): void
}

/** A counter, whatever the type of its entries. */
export interface AnyCounter extends Pick<Counter<unknown>, 'name' | 'tick' | 'replicate' | 'reset'> {
  readonly entries: Pick<KeyedTable<unknown>, 'size' | 'evicted' | 'select' | 'add' | 'delete'>
}

type SavedCount = readonly [counter: string, key: string, entry: unknown]

export interface CounterMethods extends Replicated {
  tick(context: Pick<CheckContext, 'now'>): number
  save(source?: string): Iterable<SavedSource>
  restore(saved: SavedSource): void
  /** Resets the source's key in every counter. Returns false, because counters hold no bans. */
  unban(source: string): boolean
  stats(): { readonly sources: number; readonly evicted: number }
}

/**
 * Returns the methods for a check whose state is in these counters, so that it survives restarts and shares its counts.
 *
 * @example
 * const sent = new FixedWindowCounter('sent', { seconds: 60 })
 * const check = {
 *   name: 'quota',
 *   judge: ({ source }) => (sent.add(source) > 100 ? { reason: 'over the quota' } : undefined),
 *   ...counterMethods([sent]),
 * }
 */
export function counterMethods(counters: readonly AnyCounter[]): CounterMethods {
  const total = (of: (entries: AnyCounter['entries']) => number): number =>
    counters.reduce((sum, { entries }) => sum + of(entries), 0)
  return {
    tick: ({ now }) => Math.min(...counters.map((counter) => counter.tick(now))),

    // A caller asks for a single source only to get its bans, and counters hold no bans.
    *save(source) {
      for (const { name, entries } of source === undefined ? counters : [])
        for (const [key, entry] of entries.select())
          yield { source: '', held: false, state: [name, key, entry] satisfies SavedCount }
    },

    restore({ state }) {
      const [name, key, entry] = state as SavedCount
      const entries = counters.find((counter) => counter.name === name)?.entries
      entries?.delete(key)
      entries?.add(key, structuredClone(entry))
    },

    replicate(peers) {
      for (const counter of counters) counter.replicate(peers)
    },

    unban(source) {
      for (const counter of counters) counter.reset(source)
      return false
    },

    stats: () => ({ sources: total(({ size }) => size), evicted: total(({ evicted }) => evicted) }),
  }
}
