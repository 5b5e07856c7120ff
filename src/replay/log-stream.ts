import { LogReader, type Sink, type UserReadOptions } from '../formats/log/reader.js'
import type { LogRecord } from '../formats/log/record.js'
import type { LogFile } from '../io/log-file.js'
import { ConfigError } from '../lib/problem.js'
import { ReadError } from '../lib/system-error.js'
import { pluralize } from '../lib/text.js'

export type TimedRecord = LogRecord & { time: number; unsampled?: boolean }

export interface Window {
  readonly lines: number
  readonly bytes: number
}

/** How far out of order a line may be and still be sorted into place. The window is divided among the files. */
export const SORT_WINDOW = { lines: 50_000, bytes: 16 * 1024 * 1024 } as const

export function windowFor(files: number): Window {
  return { lines: Math.max(SORT_WINDOW.lines / files, 500), bytes: Math.max(SORT_WINDOW.bytes / files, 2 ** 17) }
}

interface StreamOptions extends UserReadOptions, Pick<Sink, 'refused' | 'oversized'> {
  readonly window: Window
  /** Returns the Unix time in seconds to use for events without a timestamp. */
  now(): number
}

/** Yields the records of one file in time order, sorting them within a bounded window. */
export class LogStream {
  readonly file: LogFile
  readonly reader: LogReader
  /** Why the file could not be read to its end. */
  readError: ReadError | undefined
  readonly #options: StreamOptions
  #waiting: LogRecord[] = []
  #bytesWaiting = 0
  #lastTime: number | undefined
  #lineAtLastRelease = 0

  constructor(file: LogFile, options: StreamOptions) {
    this.file = file
    this.#options = options
    const { refused, oversized } = options
    const sink: Sink = { record: (record) => this.#add(record), refused, oversized }
    this.reader = new LogReader(file.name, { ...options, writtenAt: file.writtenAt, timed: true }, sink)
  }

  async *batches(): AsyncGenerator<TimedRecord[]> {
    const { lines, bytes } = this.#options.window
    try {
      for await (const chunk of this.file.chunks()) {
        this.reader.push(chunk)
        this.#bytesWaiting += chunk.length
        // Until its first timestamp is found, a file may use the whole window instead of its share.
        const full =
          this.#lastTime === undefined ? this.#isPast(SORT_WINDOW.lines, SORT_WINDOW.bytes) : this.#isPast(lines, bytes)
        if (full) yield this.#release(this.#waiting.length - Math.min(Math.floor(lines), this.#waiting.length >> 1))
      }
    } catch (error) {
      if (!(error instanceof ReadError) || this.reader.line === 0) throw error
      this.readError = error
    }
    this.reader.end()
    yield this.#release(this.#waiting.length)
  }

  #isPast(lines: number, bytes: number): boolean {
    return this.#waiting.length >= 2 * lines || this.#bytesWaiting >= 2 * bytes
  }

  /** A line without a timestamp inherits the previous line's. Leading lines get the file's first timestamp. */
  #add(record: LogRecord): void {
    if (this.#waiting.length === 0 && !this.#options.format) refuseJsonDocument(record)
    if (this.#lastTime === undefined && record.time !== undefined)
      for (const early of this.#waiting) early.time = record.time
    record.time ??= this.#lastTime
    this.#lastTime = record.time
    this.#waiting.push(record)
  }

  #release(count: number): TimedRecord[] {
    if (this.#lastTime === undefined) this.#handleMissingTimes()
    // The sort is stable, and takes a single pass if the lines are already in order.
    const batch = (this.#waiting as TimedRecord[]).sort(byTime)
    this.#waiting = batch.splice(count)
    this.#bytesWaiting /= 2
    // A line dated far in the future is buffered until the end, and must not keep its whole block in memory.
    for (const record of this.#waiting) if (record.line <= this.#lineAtLastRelease) record.detach()
    this.#lineAtLastRelease = this.reader.line
    return batch
  }

  #handleMissingTimes(): void {
    const waiting = this.#waiting
    if (waiting.every(({ format }) => format.name === 'events')) {
      const now = this.#options.now()
      for (const record of waiting) record.time = now
      return
    }
    const nothing = `${this.file.name}: found no time in ${pluralize(waiting.length, 'line')}`
    if (this.#options.time) throw new ConfigError(`${nothing} with --time; check its field or pattern`)
    throw new ConfigError(
      `${nothing}; say where it is with --time FIELD or --time PATTERN, or use "filter", which goes by the wall clock`,
    )
  }
}

export function byTime(a: TimedRecord, b: TimedRecord): number {
  return a.time - b.time
}

/** Rejects a JSON document, because reading an indented array line by line would give a plausible but wrong report. */
function refuseJsonDocument({ data }: LogRecord): void {
  if (/^(\{\s*$|\[\s*$|\[\s*\{\s*")/.test(data)) {
    throw new ConfigError(
      `this is JSON, but not one object a line; convert it with: jq -c '${data.startsWith('[') ? '.[]' : '.'}' FILE`,
    )
  }
}
