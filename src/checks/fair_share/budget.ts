import { Demands } from './demands.js'
import type { Usage } from './sender.js'
import { type Forecast, newTally } from './tally.js'

/** If sources that had been within their share exceed it by this part of the budget, the loud sources are changing. */
const CHANGING = 0.02
/** If this part of a crowded window's sources come back, their names were not made up. */
const RETURNING = 0.05
/** A window is cut into this many slices, to tell a continuous flood from bursts. */
const SLICES = 8
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2

/**
 * Divides one limit among the sources, window by window. A phase is the part of a window that has gone by, from 0 to 1.
 *
 * The share of the demands so far is never below the window's final share, so trimming to it drops nothing that max-min
 * fairness would pass. Alone, it would let a flood spend the budget before the quiet sources arrive, in every window.
 * After an overloaded window, its loud sources are therefore held to its final share from the start.
 *
 * A window is crowded when it has more sources than the budget has events. Its new sources then count as one, the pool,
 * so that a flood of made-up names cannot take the shares of known sources.
 */
export class Budget {
  readonly limit: number
  tally = newTally()
  offered = 0
  readonly #plain: Demands
  /** The demands with the pool in place of the new sources. */
  readonly #pooled: Demands
  #poolCount = 0
  #roundingPoint = 0.5

  constructor(limit: number) {
    this.limit = limit
    this.#plain = new Demands(limit)
    this.#pooled = new Demands(limit)
  }

  /** The most that a loud source may send in this window, as far as is known. Without overload, the whole budget. */
  get share(): number {
    const pools = this.#pools()
    return Math.min((pools ? this.#pooled : this.#plain).share(), this.#forecastShare(pools), this.limit)
  }

  /** Counts an event, and returns whether it passes. A source is new while `windowsSeen` is 1. */
  admit(usage: Usage, size: number, windowsSeen: number, phase: number): boolean {
    const { tally } = this
    if (usage.count === 0) {
      usage.firstPhase = phase
      tally.sources++
      tally.inverseSizes += 1 / size
      if (windowsSeen === 2) tally.returned++
    }
    this.add(usage, size, windowsSeen)
    this.#notePace(size, phase)
    const hasRoom = tally.forecast
      ? this.#hasFloodEnded(tally.forecast, usage, size, phase)
      : this.offered <= this.limit
    if (!hasRoom && !this.#fits(usage, size, windowsSeen)) return false
    tally.passed += size
    return true
  }

  /** Adds to a source's demand without judging it. */
  add(usage: Usage, amount: number, windowsSeen: number): void {
    usage.count += amount
    this.offered += amount
    this.#plain.raise(usage.count - amount, usage.count)
    if (windowsSeen === 1) this.#poolCount += amount
    const count = windowsSeen === 1 ? this.#poolCount : usage.count
    this.#pooled.raise(count - amount, count)
  }

  /** Starts the window with the given number since the Unix epoch. `ended` is how many windows have ended. */
  advance(ended: number, number: number): void {
    this.tally = ended === 1 ? newTally(this.#forecast(), this.offered) : newTally()
    this.offered = 0
    this.#poolCount = 0
    this.#plain.clear()
    this.#pooled.clear()
    // Multiples of the golden ratio spread evenly and never repeat, so the rounding favours each source in turn.
    this.#roundingPoint = 1 - ((Math.abs(number) * GOLDEN_RATIO) % 1)
  }

  #notePace(size: number, phase: number): void {
    const { tally } = this
    if (this.offered <= this.limit * phase) tally.calmUntil = phase
    if (Math.floor(phase * SLICES) !== tally.busySlices) return
    tally.sliceOffered += size
    if (tally.sliceOffered * SLICES <= this.limit) return
    tally.busySlices++
    tally.sliceOffered = 0
  }

  /** The source must keep to the budget's pace too, or a burst that comes late would take the others' shares. */
  #hasFloodEnded({ calmUntil }: Forecast, { count, firstPhase }: Usage, size: number, phase: number): boolean {
    return phase > calmUntil && this.offered <= this.limit * phase && count - size <= this.limit * (phase - firstPhase)
  }

  #fits(usage: Usage, size: number, windowsSeen: number): boolean {
    const { tally } = this
    const { forecast } = tally
    const plainShare = Math.min(this.#plain.share(), this.#forecastShare(false))
    if (usage.count <= plainShare) return true
    // The forecast share was computed with these sources in the pool, so it is too large for each of them.
    if (windowsSeen === 2 && this.#hasCrowdReturned()) return this.#isWithin(plainShare, usage.count, size)

    const pools = this.#pools()
    const inPool = pools && windowsSeen === 1
    const count = inPool ? this.#poolCount : usage.count
    const expected = this.#forecastShare(pools)
    const wasLoud = (inPool ? (forecast?.pooled ?? 0) : usage.previous) > expected
    const held = wasLoud || forecast?.forAll === true
    // A flood of new names takes a while to crowd the window. A known, quiet source must not pay for that delay.
    const knownAsQuiet = windowsSeen > 1 && usage.previous <= this.#forecastShare(true)
    const share = pools || knownAsQuiet ? this.#pooled.share() : this.#plain.share()
    if (!wasLoud && count > expected && count <= share) tally.unexpected += size
    return this.#isWithin(held ? Math.min(share, expected) : share, count, size)
  }

  /**
   * Returns whether the event that brought a source to `count` is within the share. An event that crosses the share is
   * rounded up or down, and the remainder is carried to the next source, which keeps the total exact.
   */
  #isWithin(share: number, count: number, size: number): boolean {
    if (count <= share || count - size >= share) return count <= share
    const { tally } = this
    tally.carry += share - (count - size)
    // A source's first event may overdraw the budget, or a large event could never pass.
    const needed = count === size ? 1 : size
    if (tally.carry < this.#roundingPoint * size || tally.passed + needed > this.limit) return false
    tally.carry -= size
    return true
  }

  #isCrowded(): boolean {
    const { sources, inverseSizes } = this.tally
    return sources * sources > this.limit * inverseSizes
  }

  /** Whether the new sources count as one in this window. */
  #pools(): boolean {
    return this.#isCrowded() || this.tally.forecast?.crowded === true
  }

  #forecastShare(pools: boolean): number {
    const { forecast } = this.tally
    return (pools ? forecast?.pooledShare : forecast?.plainShare) ?? Number.POSITIVE_INFINITY
  }

  #hasCrowdReturned(): boolean {
    const { forecast, returned, sources } = this.tally
    return forecast?.crowded === true && returned > RETURNING * forecast.sources && returned > sources / 2
  }

  #forecast(): Forecast | undefined {
    if (this.offered <= this.limit) return undefined
    const { forecast: earlier, sources, unexpected, calmUntil, busySlices } = this.tally
    const continuous = busySlices === SLICES
    return {
      plainShare: this.#plain.share(),
      pooledShare: this.#pooled.share(),
      crowded: this.#isCrowded(),
      sources,
      pooled: this.#poolCount,
      forAll: unexpected > CHANGING * this.limit,
      continuous,
      // If a flood has come in bursts for more than a window, a calm start does not show that it has ended.
      calmUntil: continuous || (earlier?.continuous ?? true) ? calmUntil : 1,
    }
  }
}
