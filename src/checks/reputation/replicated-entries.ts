import type { CheckContext } from '../../core/check.js'
import type { Peers, RemoteCount, ReplicatedCounter, SharedCounts } from '../../core/replication.js'
import type { KeyedTable } from '../../lib/keyed-table.js'
import { liveEntry, MAX_REPORTERS, newEntry, POINTS, type ReputationEntry } from './entry.js'

/** The names of the replicated counts. A report's count is named by its points and its reporter. */
const [HITS, SUM, LOCAL] = ['hits', 'points', 'local']

/** Merges other nodes' hits and reports into the local entries. It bans nobody: the node that saw the hit does that. */
export class ReplicatedEntries implements ReplicatedCounter {
  readonly #entries: KeyedTable<ReputationEntry>
  readonly #counts: SharedCounts

  constructor(peers: Peers, entries: KeyedTable<ReputationEntry>) {
    this.#entries = entries
    this.#counts = peers.counts('spammers', this, true)
  }

  hit(source: string, entry: ReputationEntry, probability: number): void {
    this.#add(source, entry, HITS, 1)
    this.#add(source, entry, SUM, Math.round(probability * POINTS))
  }

  report(source: string, entry: ReputationEntry, reporter: string, probability: number): void {
    this.#add(source, entry, `${Math.round(probability * POINTS)} ${reporter}`, 1)
  }

  reset(source: string): void {
    this.#counts.reset(source)
  }

  mergeCount({ key, name, amount, until }: RemoteCount, { now }: CheckContext): undefined {
    const entry = liveEntry(this.#entries, key, now) ?? this.#entries.add(key, newEntry(now, false))
    if (!entry) return
    entry.forgetAt = Math.max(entry.forgetAt, until)
    const { reporters } = entry
    const [, points, reporter] = /^(\d+) (.*)/s.exec(name) ?? []
    if (name === HITS) Object.assign(entry, { count: entry.count + amount, last: now })
    else if (name === SUM) entry.points += amount
    else if (name === LOCAL) entry.local = true
    else if (reporter !== undefined && reporters.length < MAX_REPORTERS && !reporters.includes(reporter)) {
      reporters.push(reporter)
      entry.count++
      entry.points += Number(points)
    }
  }

  clear(source: string): void {
    Object.assign(this.#entries.get(source) ?? {}, { count: 0, points: 0, sure: false, forgetAt: 0, reporters: [] })
  }

  publish(counts: SharedCounts): void {
    for (const [source, { count, points, reporters, local, forgetAt }] of this.#entries) {
      counts.addUntilKeyExpires(source, HITS, count - reporters.length, forgetAt)
      counts.addUntilKeyExpires(source, SUM, points, forgetAt)
      counts.addUntilKeyExpires(source, LOCAL, Number(local), forgetAt)
      for (const reporter of reporters) counts.addUntilKeyExpires(source, `0 ${reporter}`, 1, forgetAt)
    }
  }

  #add(source: string, { forgetAt, local }: ReputationEntry, name: string, amount: number): void {
    this.#counts.addUntilKeyExpires(source, name, amount, forgetAt)
    if (local) this.#counts.addUntilKeyExpires(source, LOCAL, 1, forgetAt)
  }
}
