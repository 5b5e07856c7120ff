import { setImmediate as nextTurn } from 'node:timers/promises'

/** A slice grows towards the longer figure while the event loop's other work makes its turns long. */
const [SHORTEST_SLICE_MILLISECONDS, LONGEST_SLICE_MILLISECONDS] = [2, 5]
/**
 * Node reads only 32 datagrams from a socket in each turn, so short slices are not enough. For each millisecond of
 * sliced work, the event loop gets this many turns to itself, or a millisecond if that is over sooner. An idle turn
 * costs a few microseconds, and under a flood the time is shared equally.
 */
const FREE_TURNS_PER_MILLISECOND = 4
/** Small jobs add up to this much before the event loop gets its free turns, so that each does not cost a turn. */
const NEGLIGIBLE_MILLISECONDS = 0.5
/** The built-in sort takes well under a slice for this many items. */
const SORTED_AT_ONCE = 1024
const BYTES_COPIED_AT_ONCE = 256 * 1024

/** The callers of one slicer that wait for a slice. */
type Waiters = (() => void)[]

/** Shares the thread between the slicers and the event loop. */
class Scheduler {
  /** The slicers that have waiters, in the order in which they are served. */
  readonly #ready = new Set<Waiters>()
  #sliceLength = SHORTEST_SLICE_MILLISECONDS
  /** The milliseconds of sliced work since the event loop last had its free turns. */
  #spent = 0
  /** When the code that is running now must pause. It is unset outside sliced work. */
  #deadline: number | undefined
  #serving = false

  sliceIsOver(): boolean {
    const now = performance.now()
    // Work that has just arrived may use what is left of this turn's slice, so a small request does not wait.
    if (this.#deadline === undefined) this.#measure(now, now + this.#sliceLength - this.#spent)
    return now >= (this.#deadline as number)
  }

  enqueue(waiters: Waiters): void {
    this.#ready.add(waiters)
    if (!this.#serving) void this.#serve()
  }

  /** Counts the running code as sliced work, together with the promise callbacks that it sets off. */
  #measure(start: number, deadline: number, onEnd?: () => void): void {
    this.#deadline = deadline
    afterMicrotasks(() => {
      this.#deadline = undefined
      this.#spent += performance.now() - start
      if (this.#spent > NEGLIGIBLE_MILLISECONDS && !this.#serving) void this.#serve()
      onEnd?.()
    })
  }

  async #serve(): Promise<void> {
    this.#serving = true
    do {
      await this.#freeTurns()
      for (const waiters of [...this.#ready]) if (this.#spent < this.#sliceLength) await this.#grant(waiters)
    } while (this.#spent > NEGLIGIBLE_MILLISECONDS || this.#ready.size > 0)
    this.#serving = false
  }

  async #freeTurns(): Promise<void> {
    const start = performance.now()
    let [turns, elapsed] = [0, 0]
    do {
      await nextTurn()
      elapsed = performance.now() - start
    } while (++turns < this.#spent * FREE_TURNS_PER_MILLISECOND && elapsed < this.#spent)
    this.#spent = 0
    this.#sliceLength = Math.min(Math.max(elapsed / turns, SHORTEST_SLICE_MILLISECONDS), LONGEST_SLICE_MILLISECONDS)
  }

  /** Gives one slice to a slicer's waiters. They resume one at a time, so that each sees how much time is left. */
  async #grant(waiters: Waiters): Promise<void> {
    const deadline = performance.now() + this.#sliceLength
    let left = waiters.length
    do {
      waiters.shift()?.()
      await new Promise<void>((onEnd) => this.#measure(performance.now(), deadline, onEnd))
    } while (--left > 0 && performance.now() < deadline)
    this.#ready.delete(waiters)
    if (waiters.length > 0) this.#ready.add(waiters)
  }
}

/** A tick that is queued from a microtask runs once no microtask is left, and before the event loop goes on. */
function afterMicrotasks(callback: () => void): void {
  void Promise.resolve().then(() => process.nextTick(callback))
}

const scheduler = new Scheduler()

/**
 * Runs long work in time slices of a few milliseconds, so that it does not block the event loop.
 *
 * Slicers take turns, and the callers of one slicer share its turns in order. Each part of the daemon has its own, so
 * that a thousand clients of one input delay the others no more than one client does.
 */
export class TimeSlicer {
  readonly #waiters: Waiters = []

  get hasWaiters(): boolean {
    return this.#waiters.length > 0
  }

  /** Whether the running code should wait for `nextSlice` before it does more. */
  get sliceIsOver(): boolean {
    return scheduler.sliceIsOver()
  }

  /** Waits for a slice in a later turn of the event loop. */
  nextSlice(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters.push(resolve)
      scheduler.enqueue(this.#waiters)
    })
  }

  /** Runs work that cannot be divided: at once if the current slice has time left, and otherwise in the next. */
  async run<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    if (this.sliceIsOver) await this.nextSlice()
    return work()
  }

  /**
   * Visits the items, and pauses whenever a slice is over. Each item is visited as soon as the iterator has yielded it,
   * so it is never stale. Other code runs during a pause, so the iterator must tolerate changes, and must end.
   */
  async forEach<Item>(items: Iterable<Item>, visit: (item: Item) => unknown): Promise<void> {
    if (this.sliceIsOver) await this.nextSlice()
    for (const item of items) {
      visit(item)
      if (this.sliceIsOver) await this.nextSlice()
    }
  }

  async map<Item, Result>(items: Iterable<Item>, convert: (item: Item, index: number) => Result): Promise<Result[]> {
    const results: Result[] = []
    await this.forEach(items, (item) => results.push(convert(item, results.length)))
    return results
  }

  /** Runs a generator to its end. Each `yield` marks a place where it may be paused. */
  async finish<Result>(steps: Iterator<unknown, Result>): Promise<Result> {
    for (;;) {
      if (this.sliceIsOver) await this.nextSlice()
      const step = steps.next()
      if (step.done) return step.value
    }
  }

  /** Returns a sorted copy. Equal items keep their order. */
  toSorted<Item>(items: readonly Item[], compare: (a: Item, b: Item) => number): Promise<Item[]> {
    return this.finish(mergeSort(items, compare))
  }

  /** Like `Buffer.concat`. The result shares its memory with no other buffer, so it can be transferred to a thread. */
  async concat(parts: readonly Uint8Array[]): Promise<Buffer<ArrayBuffer>> {
    const whole = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0))
    let at = 0
    await this.forEach(piecesOf(parts), (piece) => {
      whole.set(piece, at)
      at += piece.length
    })
    return whole
  }
}

function* piecesOf(parts: readonly Uint8Array[]): Generator<Uint8Array> {
  for (const part of parts)
    for (let at = 0; at < part.length; at += BYTES_COPIED_AT_ONCE) yield part.subarray(at, at + BYTES_COPIED_AT_ONCE)
}

function* mergeSort<Item>(items: readonly Item[], compare: (a: Item, b: Item) => number): Generator<void, Item[]> {
  if (items.length <= SORTED_AT_ONCE) return items.toSorted(compare)
  const first = yield* mergeSort(items.slice(0, items.length >> 1), compare)
  const second = yield* mergeSort(items.slice(items.length >> 1), compare)
  const merged: Item[] = []
  for (let [a, b] = [0, 0]; merged.length < items.length; ) {
    const fromFirst = b === second.length || (a < first.length && !(compare(first[a] as Item, second[b] as Item) > 0))
    merged.push((fromFirst ? first[a++] : second[b++]) as Item)
    if (merged.length % SORTED_AT_ONCE === 0) yield
  }
  return merged
}
