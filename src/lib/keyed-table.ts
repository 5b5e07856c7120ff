import { copyString, truncate } from './text.js'

export const DEFAULT_MAX_SOURCES = 120_000
/** A Map holds at most 16.7 million entries, and deleted entries count until it rehashes. */
export const MAX_SOURCES_LIMIT = 8_000_000
export const MAX_KEY_LENGTH = 512

/** The weight of an entry that must never be evicted, such as one with a ban. */
export const PINNED = Number.POSITIVE_INFINITY

/** Returns the table key for `source`. A very long source is truncated and suffixed with its digest. */
export function keyOf(source: string): string {
  if (source.length <= MAX_KEY_LENGTH) return copyString(source)
  // node:crypto is loaded lazily, because importing it would slow every start and such long keys are rare.
  const { createHash } = process.getBuiltinModule('node:crypto')
  const digest = createHash('sha256').update(source, 'utf16le').digest('base64url').slice(0, 22)
  return copyString(truncate(source, MAX_KEY_LENGTH - digest.length) + digest)
}

/**
 * A map for untrusted keys, with limits on the number of entries and on key length.
 *
 * When full, it evicts the quarter of its entries with the lowest weight, oldest first on ties. Unlike LRU, this adds
 * no cost to a look-up, and a stream of one-off keys cannot evict a sender who is close to a limit.
 */
export class KeyedTable<Value> {
  /** Entries removed to make room. */
  evicted = 0
  /** Additions that were rejected because the table was full of pinned entries. */
  refused = 0
  readonly #entries = new Map<string, Value>()
  readonly #capacity: number
  readonly #weigh: (value: Value) => number
  // A table full of pinned entries must not be weighed again for every new key.
  #additionsBeforeEviction = 0
  #cursor: Iterator<[string, Value]> | undefined

  constructor(capacity: number, weigh: (value: Value) => number = () => 0) {
    this.#capacity = capacity
    this.#weigh = weigh
  }

  get size(): number {
    return this.#entries.size
  }

  get full(): boolean {
    return this.#entries.size >= this.#capacity
  }

  get(key: string): Value | undefined {
    return this.#entries.get(key.length > MAX_KEY_LENGTH ? keyOf(key) : key)
  }

  /** Adds an entry under a key that is not yet in the table. Returns the value, or undefined if there is no room. */
  add(key: string, value: Value): Value | undefined {
    if (this.#additionsBeforeEviction > 0) this.#additionsBeforeEviction--
    if (this.full && this.#additionsBeforeEviction === 0) this.#evict()
    if (this.full) {
      this.refused++
      return undefined
    }
    this.#entries.set(keyOf(key), value)
    return value
  }

  delete(key: string): void {
    this.#entries.delete(keyOf(key))
  }

  /** Returns the entry for `key`, or all entries. */
  select(key?: string): Iterable<readonly [string, Value]> {
    if (key === undefined) return this
    const value = this.get(key)
    return value === undefined ? [] : [[keyOf(key), value]]
  }

  /** Visits every entry, and removes those for which `keep` returns false. */
  sweep(keep: (value: Value, key: string) => boolean): void {
    this.#entries.forEach((value, key, entries) => {
      if (!keep(value, key)) entries.delete(key)
    })
  }

  /** Like `sweep`, but visits only the next `count` entries, so it is quick. Calls cycle through the table. */
  sweepSome(count: number, keep: (value: Value) => boolean): void {
    for (let left = Math.min(Math.ceil(count), this.size); left > 0; left--) {
      let next = this.#cursor?.next()
      if (!next || next.done) {
        this.#cursor = this.#entries.entries()
        next = this.#cursor.next()
      }
      if (!next.done && !keep(next.value[1])) this.#entries.delete(next.value[0])
    }
  }

  /** A slow iteration ends however fast keys are added, and still visits every original entry that remains. */
  [Symbol.iterator](): Iterator<[string, Value]> {
    return entriesSoFar(this.#entries)
  }

  #evict(): void {
    const quota = Math.ceil(this.#capacity / 4)
    const weights = new Float64Array(this.size)
    let index = 0
    for (const value of this.#entries.values()) weights[index++] = this.#weigh(value)
    const cutoff = weights.toSorted()[quota - 1] ?? 0
    let equalsToGo =
      cutoff === PINNED ? 0 : weights.reduce((left, weight) => (weight < cutoff ? left - 1 : left), quota)
    index = 0
    this.sweep(() => {
      const weight = weights[index++] ?? 0
      return weight === cutoff ? equalsToGo-- <= 0 : weight > cutoff
    })
    this.evicted += weights.length - this.size
    this.#additionsBeforeEviction = quota
  }
}

/** Iterates over at most as many entries as the map has now. New entries come last, so no original one is missed. */
export function entriesSoFar<Key, Value>(map: ReadonlyMap<Key, Value>): IterableIterator<[Key, Value]> {
  const entries = map.entries()
  let left = map.size
  // A generator would take twice as long.
  return {
    next: () => (left-- > 0 ? entries.next() : { done: true, value: undefined }),
    [Symbol.iterator]() {
      return this
    },
  }
}

/** Caches the results of an expensive function of untrusted text, in bounded memory. */
export function memoized<Answer>(compute: (key: string) => Answer, capacity = 20_000): (key: string) => Answer {
  const known = new KeyedTable<{ readonly answer: Answer }>(capacity)
  return (key) => {
    if (key.length > MAX_KEY_LENGTH) return compute(key)
    const found = known.get(key)
    if (found) return found.answer
    const answer = compute(copyString(key))
    known.add(key, { answer })
    return answer
  }
}
