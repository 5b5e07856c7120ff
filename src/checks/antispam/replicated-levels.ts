import type { CheckContext } from '../../core/check.js'
import type { Peers, RemoteCount, ReplicatedCounter, SharedCounts } from '../../core/replication.js'
import type { Intervals } from '../../counting/intervals.js'
import type { KeyedTable } from '../../lib/keyed-table.js'
import { SourceCounter } from './counter.js'
import type { Limit } from './limit.js'

/** Adds the counts of other nodes for the current interval to the local counters. Each node drains its own counters. */
export class ReplicatedLevels implements ReplicatedCounter {
  readonly #peers: Peers
  readonly #counts: SharedCounts
  readonly #sources: KeyedTable<SourceCounter>
  readonly #limits: ReadonlyMap<string, Limit>
  readonly #intervals: Intervals
  readonly #iterations: number
  /** The banned sources that have sent events to this node in the current interval. */
  readonly #flooding = new Set<string>()

  constructor(
    peers: Peers,
    sources: KeyedTable<SourceCounter>,
    limits: ReadonlyMap<string, Limit>,
    intervals: Intervals,
    iterations: number,
  ) {
    this.#peers = peers
    this.#counts = peers.counts('levels', this)
    this.#sources = sources
    this.#limits = limits
    this.#intervals = intervals
    this.#iterations = iterations
  }

  count(source: string, { limit, ban }: SourceCounter, events: number, bytes: number): void {
    const { end } = this.#intervals
    if (limit.events > 0) this.#counts.add(source, limit.names.events, events, end)
    if (limit.bytes > 0) this.#counts.add(source, limit.names.bytes, bytes, end)
    if (!ban) return
    // Share the count with every node, or a node that the flood does not reach would lift the ban.
    this.#counts.broadcast(source)
    this.#flooding.add(ban.state.source)
  }

  /** The fast path of `count`, for an event that is under no byte limit and causes no ban. */
  countOne(source: string, { names }: Limit): void {
    this.#counts.add(source, names.events, 1, this.#intervals.end)
  }

  reset(source: string): void {
    this.#counts.reset(source)
  }

  /** Republishes the bans of sources that are still flooding, for nodes that start during a long ban. */
  refreshBans(): void {
    for (const source of this.#flooding) this.#peers.changed(source)
    this.#flooding.clear()
  }

  counterOf(source: string, name: string): SourceCounter | undefined {
    const limit = this.#limits.get(name.slice(1))
    return (
      limit &&
      (this.#sources.get(source) ?? this.#sources.add(source, new SourceCounter(limit, undefined)))?.counterFor(
        limit,
        undefined,
      )
    )
  }

  mergeCount({ key, name, amount, until }: RemoteCount, context: CheckContext): 'later' | undefined {
    const { end } = this.#intervals
    // Ignore a count from an interval that has already been drained, or it would count against the next interval.
    if (until !== end) return until > end ? 'later' : undefined
    this.counterOf(key, name)?.add(key, name.startsWith('e') ? 'events' : 'bytes', amount, this.#iterations, context)
    return undefined
  }

  clear(key: string, _graceUntil: number, context: CheckContext): void {
    this.#sources.get(key)?.resetChain(context)
  }

  publish(counts: SharedCounts): void {
    for (const [source, first] of this.#sources) {
      for (const counter of first.chain())
        for (const unit of ['events', 'bytes'] as const)
          if (counter[unit] > 0) counts.add(source, counter.limit.names[unit], counter[unit], this.#intervals.end)
    }
  }
}
