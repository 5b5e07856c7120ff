import { MAX_LINE_LENGTH } from '../blocks.js'
import type { Format, LogRecord } from './record.js'

/** How long a live reader waits for the rest of a line. */
export const MAX_HOLD_SECONDS = 1

type Parts = NonNullable<Format['parts']>

interface OpenLine {
  readonly first: LogRecord
  readonly format: Parts
  readonly parts: LogRecord[]
  length: number
}

/** Reassembles a container's partial lines, so that each line is checked once and in full. */
export class PartJoiner {
  /** Keyed by stream, because stdout and stderr interleave. */
  readonly #open = new Map<string, OpenLine>()
  readonly #deliver: (record: LogRecord, oversized: boolean) => void

  constructor(deliver: (record: LogRecord, oversized: boolean) => void) {
    this.#deliver = deliver
  }

  /** Returns the record that represents the whole line, which is the record of its first part. */
  add(record: LogRecord, format: Parts, oversized: boolean): LogRecord {
    const { stream, continues } = format.place(record)
    const key = `${record.format.name} ${stream}`
    let line = this.#open.size > 0 ? this.#open.get(key) : undefined
    if (!line && !continues) {
      this.#deliver(record, oversized)
      return record
    }
    if (!line) {
      line = { first: record, format, parts: [], length: 0 }
      record.unfinished = true
      this.#open.set(key, line)
    }
    if (line.first.unfinished) {
      record.detach()
      line.parts.push(record)
      line.length += record.end - record.start
      if (!continues || line.length >= MAX_LINE_LENGTH) this.#finish(line)
    }
    if (!continues) this.#open.delete(key)
    return line.first
  }

  get waiting(): boolean {
    return this.#open.size > 0 && [...this.#open.values()].some(({ first }) => first.unfinished)
  }

  flush(): void {
    for (const line of this.#open.values()) if (line.first.unfinished) this.#finish(line)
  }

  #finish({ first, format, parts, length }: OpenLine): void {
    first.rewrite(format.join(parts))
    first.unfinished = false
    parts.length = 0
    this.#deliver(first, length >= MAX_LINE_LENGTH)
  }
}
