import type { CheckContext } from '../../core/check.js'
import type { CountKeeper, Peers, Share, SharedCounts } from '../../core/replication.js'
import type { KeyedTable } from '../../lib/keyed-table.js'
import { blank, MAX_REPORTERS, POINTS, type Standing, standingIn } from './entry.js'

/** The names of what nodes share. A report goes by its points and its reporter. */
const [HITS, SUM, LOCAL] = ['hits', 'points', 'local']

/** Adds the hits and reports of other nodes to our standings. It decides nothing: the node that had the hit has done that. */
export class SharedStandings implements CountKeeper {
  readonly #standings: KeyedTable<Standing>
  readonly #counts: SharedCounts

  constructor(peers: Peers, standings: KeyedTable<Standing>) {
    this.#standings = standings
    this.#counts = peers.counts('spammers', this, true)
  }

  hit(source: string, standing: Standing, probability: number): void {
    this.#add(source, standing, HITS, 1)
    this.#add(source, standing, SUM, Math.round(probability * POINTS))
  }

  report(source: string, standing: Standing, reporter: string, probability: number): void {
    this.#add(source, standing, `${Math.round(probability * POINTS)} ${reporter}`, 1)
  }

  reset(source: string): void {
    this.#counts.reset(source)
  }

  absorb({ key, name, amount, until }: Share, { now }: CheckContext): undefined {
    const standing = standingIn(this.#standings, key, now) ?? this.#standings.add(key, blank(now, false))
    if (!standing) return
    standing.forgetAt = Math.max(standing.forgetAt, until)
    const { reporters } = standing
    const [, points, reporter] = /^(\d+) (.*)/s.exec(name) ?? []
    if (name === HITS) Object.assign(standing, { count: standing.count + amount, last: now })
    else if (name === SUM) standing.points += amount
    else if (name === LOCAL) standing.local = true
    else if (reporter !== undefined && reporters.length < MAX_REPORTERS && !reporters.includes(reporter)) {
      reporters.push(reporter)
      standing.count++
      standing.points += Number(points)
    }
  }

  clear(source: string): void {
    Object.assign(this.#standings.get(source) ?? {}, { count: 0, points: 0, sure: false, forgetAt: 0, reporters: [] })
  }

  publish(counts: SharedCounts): void {
    for (const [source, { count, points, reporters, local, forgetAt }] of this.#standings) {
      counts.addLasting(source, HITS, count - reporters.length, forgetAt)
      counts.addLasting(source, SUM, points, forgetAt)
      counts.addLasting(source, LOCAL, Number(local), forgetAt)
      for (const reporter of reporters) counts.addLasting(source, `0 ${reporter}`, 1, forgetAt)
    }
  }

  #add(source: string, { forgetAt, local }: Standing, name: string, amount: number): void {
    this.#counts.addLasting(source, name, amount, forgetAt)
    if (local) this.#counts.addLasting(source, LOCAL, 1, forgetAt)
  }
}
