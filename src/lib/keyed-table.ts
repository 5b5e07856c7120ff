import { copyString, truncate } from './text.js'

export const DEFAULT_MAX_SOURCES = 120_000
/** A Map holds 16.7 million entries, deleted ones included until it rehashes. */
export const MOST_SOURCES = 8_000_000
export const MAX_KEY_LENGTH = 512

/** The weight of an entry that must never be evicted, such as one with a ban. */
export const PINNED = Number.POSITIVE_INFINITY

/** The name under which a table keeps `source`: itself, or its start and a digest if it is very long. */
export function keyOf(source: string): string {
  if (source.length <= MAX_KEY_LENGTH) return copyString(source)
  // Not imported: loading it would slow every start, and few runs meet such a key.
  const { createHash } = process.getBuiltinModule('node:crypto')
  const digest = createHash('sha256').update(source, 'utf16le').digest('base64url').slice(0, 22)
  return copyString(truncate(source, MAX_KEY_LENGTH - digest.length) + digest)
}

/**
 * A map for keys that outsiders choose, bounded in entries and in key length.
 *
 * When full, it evicts the lightest quarter, oldest first among equals. Unlike least-recently-used, that
 * costs a look-up nothing, and a stream of one-off keys cannot flush out a sender who is close to a limit.
 */
export class KeyedTable<Value> {
  /** Entries removed to make room. */
  evicted = 0
  /** Additions turned away because what filled the table was pinned. */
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

  /** Adds an entry under a key that the table lacks. Returns it, or nothing if no room can be made. */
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

  /** One entry, or all. It may be read slowly: it ends however fast new keys come, having met all the old that remain. */
  *select(key?: string): Generator<readonly [string, Value]> {
    if (key !== undefined) {
      const value = this.get(key)
      if (value !== undefined) yield [keyOf(key), value]
      return
    }
    let left = this.size
    for (const entry of this.#entries) {
      if (left-- === 0) return
      yield entry
    }
  }

  /** Visits every entry, and removes those for which `keep` returns false. */
  sweep(keep: (value: Value, key: string) => boolean): void {
    this.#entries.forEach((value, key, entries) => {
      if (!keep(value, key)) entries.delete(key)
    })
  }

  /** As `sweep`, for the next `count` entries. Calls go round the table, so that none of them takes long. */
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

  [Symbol.iterator](): IterableIterator<[string, Value]> {
    return this.#entries.entries()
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

/** Remembers the answers of a costly function of outside text, in bounded memory. */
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
