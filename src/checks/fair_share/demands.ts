/** Each doubling of the demand has this many buckets, so a bucket is at most 0.1% wide. */
const STEPS = 1024
const POWERS_OF_TWO = Float64Array.from({ length: 64 }, (_, exponent) => 2 ** exponent)

/**
 * A histogram of what each source has asked for in one window. It gives the max-min fair share: the cap at which the
 * capped demands add up to the budget.
 *
 * Demands only grow during a window, so the share only falls, and the search for it continues where it last stopped.
 * Neither an event nor the end of a window costs more when there are more sources.
 */
export class Demands {
  readonly #limit: number
  /** For each bucket, the number of sources and the sum of their demands. */
  readonly #counts: Float64Array
  readonly #sums: Float64Array
  #highestUsed = 0
  #total = 0
  /** The bucket that holds the share, with its bounds. The buckets above it are no longer kept up to date. */
  #cut = 0
  #low = 0
  #high = 0
  #sumBelowCut = 0
  #countFromCut = 0

  constructor(limit: number) {
    this.#limit = limit
    this.#counts = new Float64Array(bucketOf(limit + 1) + 1)
    this.#sums = new Float64Array(this.#counts.length)
    this.clear()
  }

  clear(): void {
    this.#counts.fill(0, 0, this.#highestUsed + 1)
    this.#sums.fill(0, 0, this.#highestUsed + 1)
    this.#highestUsed = 0
    this.#total = 0
    this.#sumBelowCut = 0
    this.#countFromCut = 0
    this.#moveCut(this.#counts.length - 1)
  }

  /** Records that a source's demand has grown. `from` is 0 for its first event. */
  raise(from: number, to: number): void {
    if (from >= this.#high || from > this.#limit) return
    if (from > 0) this.#add(from, -1)
    this.#add(Math.min(to, this.#limit + 1), 1)
  }

  /** Returns the share, rounded up by at most the width of a bucket. It is infinite while all demands fit. */
  share(): number {
    if (this.#total <= this.#limit) return Number.POSITIVE_INFINITY
    while (this.#sumBelowCut + this.#low * this.#countFromCut > this.#limit) {
      this.#moveCut(this.#cut - 1)
      this.#sumBelowCut -= this.#sums[this.#cut] as number
      this.#countFromCut += this.#counts[this.#cut] as number
    }
    const countAboveCut = this.#countFromCut - (this.#counts[this.#cut] as number)
    const atLow = this.#sumBelowCut + this.#low * this.#countFromCut
    const atHigh = this.#sumBelowCut + (this.#sums[this.#cut] as number) + this.#high * countAboveCut
    // The sum of the capped demands is concave in the cap, so interpolating never gives too small a share.
    return this.#low + ((this.#high - this.#low) * (this.#limit - atLow)) / (atHigh - atLow)
  }

  #add(demand: number, sign: 1 | -1): void {
    const bucket = bucketOf(demand)
    if (bucket > this.#highestUsed) this.#highestUsed = bucket
    ;(this.#counts[bucket] as number) += sign
    ;(this.#sums[bucket] as number) += sign * demand
    this.#total += sign * demand
    if (bucket < this.#cut) this.#sumBelowCut += sign * demand
    else this.#countFromCut += sign
  }

  #moveCut(bucket: number): void {
    this.#cut = bucket
    this.#low = startOf(bucket)
    this.#high = startOf(bucket + 1)
  }
}

function bucketOf(demand: number): number {
  if (demand < 2 * STEPS) return demand
  const doublings = demand < 2 ** 32 ? 21 - Math.clz32(demand) : 53 - Math.clz32(demand / 2 ** 32)
  return doublings * STEPS + Math.floor(demand / (POWERS_OF_TWO[doublings] as number))
}

function startOf(bucket: number): number {
  const doublings = Math.max(0, Math.floor(bucket / STEPS) - 1)
  return (bucket - doublings * STEPS) * (POWERS_OF_TWO[doublings] as number)
}
