import type { GuardEvent } from '../core/event.js'
import type { Engine } from '../core/guard.js'
import type { Verdict } from '../core/verdict.js'
import { DEFAULT_MAX_SOURCES, KeyedTable } from '../lib/keyed-table.js'

export interface Difference {
  readonly source: string
  /** The number of events that only this config drops, and the number that only the other config drops. */
  only_this: number
  only_other: number
  /** The number of bans under this config minus the number under the other config. */
  more_bans: number
}

export interface ComparisonResult {
  readonly dropped: number
  readonly sources: readonly Difference[]
}

/** Runs a second guard alongside a replay, and records where the two differ. */
export class Comparison {
  readonly #other: Engine
  readonly #sources = new KeyedTable<Omit<Difference, 'source'>>(DEFAULT_MAX_SOURCES, sizeOf)

  constructor(other: Engine) {
    this.#other = other
  }

  add(event: GuardEvent, time: number, ours: Verdict): void {
    const theirs = this.#other.judge(event, time)
    if (ours.action !== theirs.action) this.#of(ours.source)[ours.action === 'drop' ? 'only_this' : 'only_other']++
    // A preset drops no events, so only its bans can differ.
    if (ours.notices) this.#countBans(ours, 1)
    if (theirs.notices) this.#countBans(theirs, -1)
  }

  /** Returns the sources with the largest difference first. */
  result(): ComparisonResult {
    const sources = Array.from(this.#sources, ([source, counts]) => ({ source, ...counts })).filter(sizeOf)
    return { dropped: this.#other.stats().dropped, sources: sources.sort((a, b) => sizeOf(b) - sizeOf(a)) }
  }

  #countBans({ notices = [] }: Verdict, sign: number): void {
    for (const { type, source, renewed } of notices)
      if (type === 'banned' && !renewed) this.#of(source).more_bans += sign
  }

  #of(source: string): Omit<Difference, 'source'> {
    const counts = this.#sources.get(source) ?? { only_this: 0, only_other: 0, more_bans: 0 }
    if (counts !== this.#sources.get(source)) this.#sources.add(source, counts)
    return counts
  }
}

function sizeOf({ only_this, only_other, more_bans }: Omit<Difference, 'source'>): number {
  return only_this + only_other + Math.abs(more_bans)
}
