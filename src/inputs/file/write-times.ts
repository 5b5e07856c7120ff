/** Lines that are judged within this time of being written count as they come. */
const LIVE_SECONDS = 2
const MAX_PERIODS = 128

/** The bytes that were appended between two looks at a file. Times are seconds on a monotonic clock. */
interface Period {
  readonly start: number
  readonly end: number
  /** The earlier look. It is undefined for content of unknown age. */
  readonly from: number | undefined
  readonly to: number
}

/**
 * Keeps lines that are read faster than they were written from counting as a flood. In each second of reading, only
 * the lines of one second of writing are counted.
 */
export class Pacer {
  #openedAt = Number.NEGATIVE_INFINITY
  #firstWritten = 0

  /** Returns whether to count the lines that were written between `from` and `to`. */
  counts(from: number, to: number, now: number): boolean {
    if (now - this.#openedAt >= 1) {
      this.#openedAt = now
      this.#firstWritten = from
    }
    return Math.abs(to - this.#firstWritten) < 1
  }
}

/** Remembers when each part of a file was written, from the sizes that polling has seen. */
export class WriteTimes {
  /** The file's size at the last look. */
  size: number
  #periods: Period[] = []
  #lookedAt: number | undefined
  #catchingUp = false
  readonly #pacer = new Pacer()

  /** What the file holds past `offset` was written after `since`. Without `since`, it is a backlog of unknown age. */
  constructor(offset: number, since: number | undefined) {
    this.size = offset
    this.#lookedAt = since
  }

  get lookedAt(): number | undefined {
    return this.#lookedAt
  }

  /** Records the file's current size. */
  look(size: number, now: number): void {
    if (size > this.size) this.#periods.push({ start: this.size, end: size, from: this.#lookedAt, to: now })
    else if (size < this.size)
      this.#periods = this.#periods
        .filter(({ start }) => start < size)
        .map((each) => ({ ...each, end: Math.min(each.end, size) }))
    this.size = size
    this.#lookedAt = now
    if (this.#periods.length > MAX_PERIODS) this.#mergeOlderHalf()
  }

  /** Forgets the bytes before `offset`. */
  release(offset: number): void {
    while ((this.#periods[0]?.end ?? Number.POSITIVE_INFINITY) <= offset) this.#periods.shift()
  }

  /** Returns the end of the period that contains `offset`. */
  endOfPeriod(offset: number): number {
    return this.#periodAt(offset)?.end ?? offset
  }

  /** Returns how long the byte at `offset` has waited since it was first seen. */
  waitAt(offset: number, now: number): number {
    return now - (this.#periodAt(offset)?.to ?? now)
  }

  /** Like `waitAt`, for the first byte from `offset` on that is not part of a backlog. */
  liveWaitFrom(offset: number, now: number): number {
    return now - (this.#periods.find(({ end, from }) => end > offset && from !== undefined)?.to ?? now)
  }

  /** Returns whether the checks should count the lines from `start` to `end`, which must lie in one period. */
  counts(start: number, end: number, now: number): boolean {
    const period = this.#periodAt(start)
    const live = period?.from !== undefined && now - period.from < LIVE_SECONDS && !this.#catchingUp
    this.#catchingUp = !live && end < this.size
    if (live || period?.from === undefined) return live
    const { from, to } = period
    const timeAt = (offset: number): number =>
      from + ((to - from) * (offset - period.start)) / (period.end - period.start)
    return this.#pacer.counts(timeAt(start), timeAt(end), now)
  }

  #periodAt(offset: number): Period | undefined {
    return this.#periods.find(({ end }) => end > offset)
  }

  /** The first period stays apart, because it may be a backlog. */
  #mergeOlderHalf(): void {
    for (let at = 1; at <= MAX_PERIODS / 4; at++) {
      const [{ start, from }, { end, to }] = this.#periods.slice(at, at + 2) as [Period, Period]
      this.#periods.splice(at, 2, { start, end, from, to })
    }
  }
}
