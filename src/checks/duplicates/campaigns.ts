import { KeyedTable } from '../../lib/keyed-table.js'
import { similarityOf } from '../../similarity/sketch.js'

/** Of the 32 shingles. Texts with a quarter in common share one of this many 99 times in 100. */
const PROBED = 16
/** Or a line of filler at the start would make any advert a footer. */
const FOOTER_BELOW = 0.5

interface Sample {
  readonly shingles: Buffer
  readonly sketch: Buffer
}

/** The first text of its kind, and when the latest ones like it came. */
interface Campaign {
  readonly id: string
  /** The keys that it is found by, and then its sketch. */
  readonly print: Buffer
  /** Oldest first. */
  readonly times: number[]
}

/** Small integers, which a Map holds without allocating. */
const keyAt = (print: Buffer, place: number): number => (print.readInt32LE(4 * place) >> 1) ^ place

/** The texts of the recent past, found by likeness. */
export class Campaigns {
  /** One that has been repeated outlasts those that came once. */
  readonly table: KeyedTable<Campaign>
  /** A key leads to the busiest campaign that has it. */
  readonly #byKey = new Map<number, Campaign>()
  #added = 0

  constructor(capacity: number) {
    this.table = new KeyedTable(capacity, ({ times }) => times.length)
  }

  static printOf({ shingles, sketch }: Sample): Buffer {
    // Not from the pool, where one that lasts would keep its neighbours' memory.
    const print = Buffer.allocUnsafeSlow(4 * PROBED + sketch.length)
    for (let place = 0; place < PROBED; place++) print.writeInt32LE(shingles.readInt32LE(8 * place), 4 * place)
    sketch.copy(print, 4 * PROBED)
    return print
  }

  /** The most alike first. */
  like(print: Buffer, least: number): Campaign[] {
    const likeness = new Map<Campaign, number>()
    for (let place = 0; place < PROBED; place++) {
      const campaign = this.#byKey.get(keyAt(print, place))
      if (campaign && !likeness.has(campaign))
        likeness.set(
          campaign,
          similarityOf(print.subarray(4 * PROBED), campaign.print.subarray(4 * PROBED), FOOTER_BELOW),
        )
    }
    return [...likeness]
      .filter(([, share]) => share >= least)
      .sort(([, a], [, b]) => b - a)
      .map(([campaign]) => campaign)
  }

  add(print: Buffer, times: number[]): void {
    const { evicted } = this.table
    const campaign = { id: String(this.#added++), print, times }
    this.table.add(campaign.id, campaign)
    if (this.table.evicted === evicted) {
      this.#link(campaign)
      return
    }
    this.#byKey.clear()
    for (const [, each] of this.table) this.#link(each)
  }

  /** Looks at the next few, and forgets those that have been silent since `oldest`. */
  sweep(count: number, oldest: number): void {
    this.table.sweepSome(count, (campaign) => {
      if ((campaign.times.at(-1) ?? oldest) > oldest) return true
      for (let place = 0; place < PROBED; place++) {
        const key = keyAt(campaign.print, place)
        if (this.#byKey.get(key) === campaign) this.#byKey.delete(key)
      }
      return false
    })
  }

  #link(campaign: Campaign): void {
    for (let place = 0; place < PROBED; place++) {
      const key = keyAt(campaign.print, place)
      if ((this.#byKey.get(key)?.times.length ?? 0) <= campaign.times.length) this.#byKey.set(key, campaign)
    }
  }
}
