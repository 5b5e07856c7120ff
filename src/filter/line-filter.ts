import type { Clock } from '../core/clock.js'
import type { Engine } from '../core/guard.js'
import type { Notice } from '../core/notice.js'
import { type Block, MAX_LINE_LENGTH } from '../formats/blocks.js'
import { MAX_HOLD_SECONDS } from '../formats/log/part-joiner.js'
import { LogReader, type ReadOptions, type Sink } from '../formats/log/reader.js'
import type { LogRecord } from '../formats/log/record.js'

const MAX_HELD_BYTES = 2 * MAX_LINE_LENGTH

interface FilterListener extends Pick<Sink, 'refused' | 'oversized'> {
  notices(notices: readonly Notice[]): void
}

interface Span {
  readonly block: Block
  readonly start: number
  end: number
}

/** Filters the bytes of one log. Lines that pass are returned unchanged and in their original order. */
export class LineFilter {
  readonly reader: LogReader
  readonly #clock: Clock
  /** The lines of one chunk arrive together, so the clock is read once per chunk. */
  #now = 0
  #passed: Span[] = []
  #lastPassed: Span | undefined
  /** Lines queued behind a line that has no verdict yet. */
  #held: (Span & { readonly owner: LogRecord | undefined; readonly since: number })[] = []

  constructor(
    file: string,
    options: Omit<ReadOptions, 'timed'>,
    guard: Engine,
    clock: Clock,
    listener: FilterListener,
  ) {
    this.#clock = clock
    this.reader = new LogReader(
      file,
      { ...options, timed: false },
      {
        record: (record) => {
          const { action, notices } = guard.judge(record, this.#now)
          record.dropped = action === 'drop'
          if (notices) listener.notices(notices)
        },
        refused: (record, reason) => listener.refused(record, reason),
        oversized: (record) => listener.oversized(record),
        bytes: (block, start, end, owner) => {
          if (owner?.unfinished || this.#held.length > 0)
            this.#held.push({ block, start, end, owner, since: this.#now })
          else if (!owner?.dropped) this.#pass(block, start, end)
        },
      },
    )
  }

  push(chunk: Buffer): Buffer[] {
    this.#now = this.#clock.now()
    this.reader.push(chunk)
    this.#release()
    if (this.#held.reduce((sum, { start, end }) => sum + end - start, 0) > MAX_HELD_BYTES) this.reader.flush()
    return this.#take()
  }

  /** Call this while no input arrives, so that queued lines are released after a timeout. */
  idle(): Buffer[] {
    this.#now = this.#clock.now()
    if (this.#now - (this.#held[0]?.since ?? this.#now) >= MAX_HOLD_SECONDS) this.reader.flush()
    return this.#take()
  }

  end(): Buffer[] {
    this.#now = this.#clock.now()
    this.reader.end()
    return this.#take()
  }

  #pass(block: Block, start: number, end: number): void {
    const last = this.#lastPassed
    if (last?.block === block && last.end === start) {
      last.end = end
    } else {
      this.#lastPassed = { block, start, end }
      this.#passed.push(this.#lastPassed)
    }
  }

  #release(): void {
    const waiting = this.#held.findIndex(({ owner }) => owner?.unfinished)
    for (const { block, start, end, owner } of this.#held.splice(0, waiting < 0 ? this.#held.length : waiting)) {
      if (!owner?.dropped) this.#pass(block, start, end)
    }
  }

  #take(): Buffer[] {
    this.#release()
    const pieces = this.#passed.map(({ block, start, end }) => block.bytes.subarray(start, end))
    this.#passed = []
    this.#lastPassed = undefined
    // A chunk that passed whole gives two pieces, and a second write is cheaper than copying them.
    return pieces.length > 2 ? [Buffer.concat(pieces)] : pieces
  }
}
