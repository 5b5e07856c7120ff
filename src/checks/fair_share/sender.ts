export type Unit = 'events' | 'bytes'

/** A source that has been seen in this many windows is as safe from eviction as any. */
const STEADY_WINDOWS = 8

/** What one source has asked of one budget, in events or in bytes. Dropped events are included. */
export class Usage {
  count = 0
  /** The count of the previous window. */
  previous = 0
  /** The part of this window that had gone by at the source's first event. */
  firstPhase = 0

  advance(windows: number): void {
    this.previous = windows === 1 ? this.count : 0
    this.count = 0
  }
}

/** What is known about one source. Its counts move on when it is next used, so the end of a window visits no source. */
export class Sender {
  /** The latest window in which the source was seen. */
  window: number
  windowsSeen = 1
  /** Whether the source lost an event in that window. */
  trimmed = false
  events: Usage | undefined = undefined
  bytes: Usage | undefined = undefined

  constructor(window: number) {
    this.window = window
  }

  usageOf(unit: Unit): Usage {
    if (unit === 'events') this.events ??= new Usage()
    else this.bytes ??= new Usage()
    return (unit === 'events' ? this.events : this.bytes) as Usage
  }

  enter(window: number): void {
    this.events?.advance(window - this.window)
    this.bytes?.advance(window - this.window)
    this.window = window
    this.trimmed = false
    if (this.windowsSeen < STEADY_WINDOWS) this.windowsSeen++
  }

  /** Returns the count of `window` or of the one before, whichever is larger. A window that has just begun says little. */
  recentCount(unit: Unit, window: number): number {
    const { count = 0, previous = 0 } = this[unit] ?? {}
    if (window === this.window) return Math.max(count, previous)
    return window === this.window + 1 ? count : 0
  }

  /** Steady sources are evicted last, so that they stay known. Among equals the loud stay, or they would start afresh. */
  get weight(): number {
    return this.windowsSeen + Math.log2(1 + ((this.events ?? this.bytes)?.count ?? 0)) / 4
  }
}
