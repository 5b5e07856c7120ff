import { KeyedTable } from '../../lib/keyed-table.js'
import { similarityOf } from '../../similarity/sketch.js'

/** How many of the 32 shingles are indexed. Texts that are 25% similar share at least one of them 99% of the time. */
const PROBED = 16
/** The footer test applies only below this similarity, or a line of filler would turn any advert into a footer. */
const FOOTER_BELOW = 0.5

interface Sample {
  readonly shingles: Buffer
  readonly sketch: Buffer
}

/** A group of similar texts: the fingerprint of the first text, and the arrival times of the latest copies. */
interface Campaign {
  readonly id: string
  /** The indexed shingles, followed by the sketch. */
  readonly fingerprint: Buffer
  /** Oldest first. */
  readonly times: number[]
}

/** Keys are 31-bit integers, which a Map stores without allocating. */
const keyAt = (fingerprint: Buffer, place: number): number => (fingerprint.readInt32LE(4 * place) >> 1) ^ place

/** An index of recent texts, searched by similarity. */
export class Campaigns {
  /** When the table is full, texts that were seen once are evicted before repeated ones. */
  readonly table: KeyedTable<Campaign>
  /** Maps each shingle key to the campaign with the most copies among those that have the key. */
  readonly #byKey = new Map<number, Campaign>()
  #added = 0

  constructor(capacity: number) {
    this.table = new KeyedTable(capacity, ({ times }) => times.length)
  }

  static fingerprintOf({ shingles, sketch }: Sample): Buffer {
    // Avoid the buffer pool, because a long-lived slice would keep the pool's whole block in memory.
    const fingerprint = Buffer.allocUnsafeSlow(4 * PROBED + sketch.length)
    for (let place = 0; place < PROBED; place++) fingerprint.writeInt32LE(shingles.readInt32LE(8 * place), 4 * place)
    sketch.copy(fingerprint, 4 * PROBED)
    return fingerprint
  }

  /** Returns the campaigns that are similar enough to the fingerprint, most similar first. */
  findSimilar(fingerprint: Buffer, minSimilarity: number): Campaign[] {
    const similarities = new Map<Campaign, number>()
    for (let place = 0; place < PROBED; place++) {
      const campaign = this.#byKey.get(keyAt(fingerprint, place))
      if (campaign && !similarities.has(campaign))
        similarities.set(
          campaign,
          similarityOf(fingerprint.subarray(4 * PROBED), campaign.fingerprint.subarray(4 * PROBED), FOOTER_BELOW),
        )
    }
    return [...similarities]
      .filter(([, share]) => share >= minSimilarity)
      .sort(([, a], [, b]) => b - a)
      .map(([campaign]) => campaign)
  }

  add(fingerprint: Buffer, times: number[]): void {
    const { evicted } = this.table
    const campaign = { id: String(this.#added++), fingerprint, times }
    this.table.add(campaign.id, campaign)
    if (this.table.evicted === evicted) {
      this.#link(campaign)
      return
    }
    this.#byKey.clear()
    for (const [, each] of this.table) this.#link(each)
  }

  /** Examines the next `count` campaigns, and deletes those that have had no copy since `oldest`. */
  sweep(count: number, oldest: number): void {
    this.table.sweepSome(count, (campaign) => {
      if ((campaign.times.at(-1) ?? oldest) > oldest) return true
      for (let place = 0; place < PROBED; place++) {
        const key = keyAt(campaign.fingerprint, place)
        if (this.#byKey.get(key) === campaign) this.#byKey.delete(key)
      }
      return false
    })
  }

  #link(campaign: Campaign): void {
    for (let place = 0; place < PROBED; place++) {
      const key = keyAt(campaign.fingerprint, place)
      if ((this.#byKey.get(key)?.times.length ?? 0) <= campaign.times.length) this.#byKey.set(key, campaign)
    }
  }
}
