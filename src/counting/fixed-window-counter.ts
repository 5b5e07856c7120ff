import type { CheckContext } from '../core/check.js'
import type { RemoteCount, SharedCounts } from '../core/replication.js'
import type { CounterOptions } from './counter.js'
import { Counter } from './counter.js'
import { Intervals } from './intervals.js'

export interface WindowEntry {
  /** The count in the current window. */
  count: number
}

export interface FixedWindowOptions<Entry> extends CounterOptions<Entry> {
  /** The length of a window. */
  readonly seconds: number
  /** For a check that keeps more than a count for each key: finds or adds the key's entry, or refuses the key. */
  readonly entryOf?: (key: string) => Entry | undefined
  /** Called after another node's count has been added to an entry. */
  readonly onRemoteCount?: (entry: Entry, remote: RemoteCount, context: CheckContext) => void
}

/** Counts by key in windows that start at whole multiples of their length. Each window starts from zero. */
export class FixedWindowCounter<Entry extends WindowEntry = WindowEntry> extends Counter<Entry> {
  /** A check advances the windows itself if it has more to do at the end of a window than `tick` does. */
  readonly windows: Intervals
  readonly #entryOf: (key: string) => Entry | undefined
  readonly #onRemoteCount: FixedWindowOptions<Entry>['onRemoteCount']

  constructor(name: string, options: FixedWindowOptions<Entry>) {
    super(name, { weigh: ({ count }) => count, ...options })
    this.windows = new Intervals(options.seconds)
    this.#entryOf = options.entryOf ?? ((key) => this.entries.get(key) ?? this.entries.add(key, { count: 0 } as Entry))
    this.#onRemoteCount = options.onRemoteCount
  }

  /** Returns the key's count in the current window, over all nodes as far as this node knows. */
  add(key: string, amount = 1): number {
    const entry = this.#entryOf(key)
    return entry ? this.addTo(entry, key, amount) : 0
  }

  /** Like `add`, for a caller that has already looked up the key's entry. */
  addTo(entry: Entry, key: string, amount: number): number {
    entry.count += amount
    this.shared?.add(key, '', amount, this.windows.end)
    return entry.count
  }

  /** Tells all nodes to fetch the key's total, including those that have not counted the key. */
  broadcast(key: string): void {
    this.shared?.broadcast(key)
  }

  override tick(now: number): number {
    if (this.windows.advance(now).count > 0) this.entries.sweep(() => false)
    return this.windows.end
  }

  override clear(key: string): void {
    const entry = this.entries.get(key)
    if (entry) entry.count = 0
  }

  mergeCount(remote: RemoteCount, context: CheckContext): 'later' | undefined {
    const { end } = this.windows
    if (remote.until !== end) return remote.until > end ? 'later' : undefined
    const entry = this.#entryOf(remote.key)
    if (!entry) return undefined
    entry.count += remote.amount
    this.#onRemoteCount?.(entry, remote, context)
    return undefined
  }

  publish(counts: SharedCounts): void {
    for (const [key, { count }] of this.entries) if (count > 0) counts.add(key, '', count, this.windows.end)
  }
}
