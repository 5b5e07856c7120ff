/** A priority queue of items ordered by due time, implemented as a binary heap. */
export class Deadlines<Item> {
  readonly #times: number[] = []
  readonly #items: Item[] = []

  get size(): number {
    return this.#times.length
  }

  get next(): number {
    return this.#times[0] ?? Number.POSITIVE_INFINITY
  }

  add(time: number, item: Item): void {
    let at = this.#times.length
    for (let parent = (at - 1) >> 1; at > 0 && this.#timeAt(parent) > time; parent = (at - 1) >> 1) {
      this.#move(parent, at)
      at = parent
    }
    this.#times[at] = time
    this.#items[at] = item
  }

  /** Removes and returns the earliest item, if it is due by `now`. */
  take(now: number): Item | undefined {
    if (this.next > now) return undefined
    const first = this.#items[0]
    const last = this.#times.length - 1
    let at = 0
    for (let child = 1; child < last; child = 2 * at + 1) {
      if (this.#timeAt(child + 1) < this.#timeAt(child)) child++
      if (this.#timeAt(child) >= this.#timeAt(last)) break
      this.#move(child, at)
      at = child
    }
    this.#move(last, at)
    this.#times.pop()
    this.#items.pop()
    return first
  }

  #timeAt(index: number): number {
    return this.#times[index] as number
  }

  #move(from: number, to: number): void {
    this.#times[to] = this.#timeAt(from)
    this.#items[to] = this.#items[from] as Item
  }
}
