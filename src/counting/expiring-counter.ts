import type { CheckContext } from '../core/check.js'
import type { RemoteCount, SharedCounts } from '../core/replication.js'
import { roundExpiry } from '../core/replication.js'
import type { CounterOptions } from './counter.js'
import { Counter } from './counter.js'

/**
 * How long Redis keeps a count that has no lifetime, from its last addition. Most keys occur only once, and each uses
 * memory.
 */
const SHARED_SECONDS = 3600

interface ExpiringEntry {
  count: number
  /** When the key was first and last counted, in Unix seconds. */
  first: number
  last: number
}

interface ExpiringOptions extends Omit<CounterOptions<ExpiringEntry>, 'weigh'> {
  /** In seconds. Without a lifetime, a count lasts until its key is evicted. */
  readonly lifetime?: number | undefined
}

/**
 * Counts by key. A count starts again from zero one lifetime after its first addition. The least recently counted keys
 * are evicted first.
 */
export class ExpiringCounter extends Counter<ExpiringEntry> {
  readonly #lifetime: number | undefined

  constructor(name: string, { lifetime, ...options }: ExpiringOptions) {
    super(name, { ...options, weigh: ({ last }) => last })
    this.#lifetime = lifetime
  }

  /** Returns the key's count, over all nodes as far as this node knows. */
  add(key: string, now: number, amount = 1): number {
    if (this.#lifetime === undefined) this.shared?.addUntilKeyExpires(key, '', amount, now + SHARED_SECONDS)
    else this.shared?.add(key, '', amount, roundExpiry(now + this.#lifetime, now))
    return this.#count(key, amount, now)
  }

  mergeCount({ key, amount, until }: RemoteCount, { now }: CheckContext): undefined {
    if (until > now) this.#count(key, amount, now)
  }

  publish(counts: SharedCounts, now: number): void {
    for (const [key, { count }] of this.entries) counts.addUntilKeyExpires(key, '', count, now + SHARED_SECONDS)
  }

  #count(key: string, amount: number, now: number): number {
    const entry = this.entries.get(key) ?? this.entries.add(key, { count: 0, first: now, last: now })
    if (!entry) return 0
    if (this.#lifetime !== undefined && now - entry.first > this.#lifetime)
      Object.assign(entry, { count: 0, first: now })
    entry.last = now
    entry.count += amount
    return entry.count
  }
}
