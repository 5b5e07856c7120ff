import type { RemoteCount, SharedCounts } from '../core/replication.js'
import type { CounterOptions } from './counter.js'
import { Counter } from './counter.js'

/** Greater than one, so that expired keys are deleted faster than new keys arrive. */
const SWEPT_FOR_EACH_EVENT = 2

interface SlidingWindowOptions extends Omit<CounterOptions<number[]>, 'weigh'> {
  /** The length of the window. Other nodes learn the time of an event to the whole second. */
  readonly seconds: number
  readonly limit: number
}

/** Detects more than `limit` events per key in a sliding window. An entry holds the event times, oldest first. */
export class SlidingWindowCounter extends Counter<number[]> {
  readonly #seconds: number
  readonly #limit: number

  constructor(name: string, { seconds, limit, ...options }: SlidingWindowOptions) {
    super(name, { ...options, weigh: (times) => times.length })
    this.#seconds = seconds
    this.#limit = limit
  }

  /** Counts an event, and returns whether the key is now over the limit. Events over the limit count too. */
  exceeds(key: string, now: number): boolean {
    this.entries.sweepSome(SWEPT_FOR_EACH_EVENT, (times) => now - (times.at(-1) ?? 0) <= this.#seconds)
    const times = this.#timesOf(key)
    times.push(now)
    this.shared?.add(key, '', 1, Math.floor(now + this.#seconds))
    while (now - (times[0] as number) > this.#seconds) times.shift()
    if (times.length <= this.#limit) return false
    times.splice(0, times.length - this.#limit)
    return true
  }

  mergeCount({ key, amount, until }: RemoteCount): undefined {
    const times = this.#timesOf(key)
    for (let left = Math.min(amount, this.#limit); left > 0; left--) times.push(until - this.#seconds)
    times.sort((a, b) => a - b).splice(0, times.length - this.#limit)
  }

  publish(counts: SharedCounts): void {
    for (const [key, times] of this.entries)
      for (const time of times) counts.add(key, '', 1, Math.floor(time + this.#seconds))
  }

  #timesOf(key: string): number[] {
    return this.entries.get(key) ?? this.entries.add(key, []) ?? []
  }
}
