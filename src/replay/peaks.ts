import { DEFAULT_MAX_SOURCES, KeyedTable } from '../lib/keyed-table.js'

/** A run of intervals in which a source sent at a roughly constant rate. */
interface Period {
  peak: number
  readonly first: number
  last: number
}

interface Sender {
  interval: number
  count: number
  /** The count in the immediately preceding interval. */
  previous: number
  /** The few periods with the highest peaks, highest first. */
  periods: Period[]
}

export interface Peak {
  readonly source: string
  /**
   * The source's highest normal count in two consecutive intervals. Two are summed because a burst that straddles a
   * boundary in the log may fall within one interval next time.
   */
  readonly peak: number
  /** Set if the source once sent far more for a long time, which is treated as a flood. */
  readonly flood?: { readonly peak: number; readonly time: number }
}

const MAX_PERIODS = 6
const SAME_RATE = 5
/** In intervals. */
const LONGEST_PAUSE = 3
const SHORTEST_FLOOD = 6
const FLOOD_FACTOR = 20

/** Finds each source's peak rate under normal conditions. Events must arrive in time order. */
export class Peaks {
  readonly #seconds: number
  readonly #senders = new KeyedTable<Sender>(DEFAULT_MAX_SOURCES, ({ count, periods }) =>
    Math.max(count, periods[0]?.peak ?? 0),
  )

  constructor(intervalSeconds: number) {
    this.#seconds = intervalSeconds
  }

  add(source: string, time: number): void {
    const interval = Math.floor(time / this.#seconds)
    const sender =
      this.#senders.get(source) ??
      (this.#senders.add(source, { interval, count: 0, previous: 0, periods: [] }) as Sender)
    if (interval > sender.interval) {
      close(sender)
      Object.assign(sender, { previous: interval === sender.interval + 1 ? sender.count : 0, count: 0, interval })
    }
    sender.count++
  }

  /** Returns the peaks, lowest first. */
  list(): Peak[] {
    return Array.from(this.#senders, ([source, sender]): Peak => {
      close(sender)
      const [top, ...others] = sender.periods as [Period, ...Period[]]
      // The top period's first and last intervals are only partly filled, and look like separate periods.
      const next = others.find(
        ({ first, last }) => first < top.first - LONGEST_PAUSE || last > top.last + LONGEST_PAUSE,
      )
      const floods =
        next && top.peak >= FLOOD_FACTOR * Math.max(next.peak, SAME_RATE) && top.last - top.first >= SHORTEST_FLOOD
      return floods
        ? { source, peak: next.peak, flood: { peak: top.peak, time: top.first * this.#seconds } }
        : { source, peak: top.peak }
    }).sort((a, b) => a.peak - b.peak)
  }
}

function close(sender: Sender): void {
  const { interval, periods } = sender
  const sum = sender.previous + sender.count
  const ongoing = periods.find(
    ({ peak, last }) => interval - last <= LONGEST_PAUSE && sum <= peak * SAME_RATE && sum * SAME_RATE >= peak,
  )
  if (ongoing) Object.assign(ongoing, { peak: Math.max(ongoing.peak, sum), last: interval })
  else periods.push({ peak: sum, first: interval, last: interval })
  periods.sort((a, b) => b.peak - a.peak).splice(MAX_PERIODS)
}
