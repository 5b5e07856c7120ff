/** What an overloaded window leaves for the next one. */
export interface Forecast {
  /** The share if every source counts by itself. */
  readonly plainShare: number
  /** The share if the new sources count as one. */
  readonly pooledShare: number
  readonly crowded: boolean
  readonly sources: number
  /** What the window's new sources asked for together. */
  readonly pooled: number
  /** Whether the share also applies to the sources that were within it. */
  readonly forAll: boolean
  /** Whether every slice of the window was busy. */
  readonly continuous: boolean
  /** If the next window is calm after this phase, the flood has ended. */
  readonly calmUntil: number
}

/** The state of a budget's window that cannot be computed again from the counts of its sources. It is stored as JSON. */
export interface Tally {
  readonly forecast: Forecast | undefined
  readonly previousOffered: number
  passed: number
  sources: number
  /** The sources that are in their second window. */
  returned: number
  /** For the harmonic mean of the sizes of the sources' first events, which a few huge events do not raise. */
  inverseSizes: number
  /** What was asked above the forecast share by sources that had been within it. */
  unexpected: number
  /** The latest phase at which the window was calm, which means within the budget's pace. */
  calmUntil: number
  /** The number of slices in a row, from the window's start, that got more than their part of the budget. */
  busySlices: number
  /** What the slice after those has got so far. */
  sliceOffered: number
  /** The fractions of an event that rounding has withheld so far, or given in advance if negative. */
  carry: number
}

export function newTally(forecast?: Forecast, previousOffered = 0): Tally {
  return {
    forecast,
    previousOffered,
    passed: 0,
    sources: 0,
    returned: 0,
    inverseSizes: 0,
    unexpected: 0,
    calmUntil: 0,
    busySlices: 0,
    sliceOffered: 0,
    carry: 0,
  }
}
