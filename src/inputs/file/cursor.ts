import { LogReader, type Sink, type UserReadOptions } from '../../formats/log/reader.js'
import type { TimeReader } from '../../formats/time/time-reader.js'
import { BYTES_PER_TURN } from '../turns.js'
import { digestOf, type Mark, matchesMark } from './mark.js'
import type { OpenFile } from './open-file.js'

const HOLE = Buffer.alloc(BYTES_PER_TURN)

/** A position in a file, and the reader that turns the bytes from there on into records. */
export class Cursor {
  /** The last offset at which no line was incomplete. Reading can start anew from there. */
  mark: Mark
  /** The offset of the next byte to read. */
  position: number
  /** The offset of the line that is being read. While a record is delivered, this identifies the record. */
  lineStart: number
  readonly #file: OpenFile
  readonly #reader: LogReader
  #writtenAt: number

  constructor(file: OpenFile, mark: Mark, reading: UserReadOptions, sink: Omit<Sink, 'bytes'>, earlier?: Cursor) {
    this.mark = mark
    this.position = mark.offset
    this.lineStart = mark.offset
    this.#file = file
    this.#writtenAt = mark.time
    const bytes: Sink['bytes'] = (_, start, end) => {
      this.lineStart += end - start
    }
    this.#reader = new LogReader(
      mark.path,
      { ...reading, writtenAt: Date.now() / 1000, timed: false },
      { ...sink, bytes },
      // At the start of a file the encoding is detected again, so that a byte-order mark is skipped in the same way.
      earlier && mark.offset > 0 ? earlier.#reader : undefined,
    )
  }

  get times(): TimeReader {
    return this.#reader.times
  }

  /** Whether the file no longer has the content that was read, because it was truncated or overwritten. */
  isReplaced(size: number): boolean {
    return size < this.position || !matchesMark(this.#file, this.mark)
  }

  /** Reads up to `end`. Returns false, having read nothing, if the file has changed and needs a new look. */
  read(end: number, writtenAt: number): boolean {
    const chunk = this.#file.read(this.position, end - this.position)
    // The digest is checked after the read, because the size does not reveal a file that was truncated and grew again.
    if (chunk.length === 0 || !matchesMark(this.#file, this.mark)) return false
    // A writer that is not in append mode leaves a hole of zero bytes where the truncated lines were.
    const hole = this.position === this.lineStart && chunk.equals(HOLE)
    this.#writtenAt = writtenAt
    this.position += chunk.length
    if (hole) this.lineStart = this.position
    else this.#reader.push(chunk)
    this.#advance()
    return true
  }

  /** Stops waiting for the remaining parts of a split container log line. */
  flush(): void {
    if (!this.#reader.waiting) return
    this.#reader.flush()
    this.#advance()
  }

  /** Emits the last line even if it has no newline. Call this only for a file that will not grow again. */
  finish(): void {
    this.#reader.end()
  }

  #advance(): void {
    const offset = this.lineStart
    if (this.#reader.waiting || offset === this.mark.offset) return
    const digest = digestOf(this.#file, offset)
    // If the file was just truncated, the new digest is of other content. Keeping the old mark lets the next read
    // detect the truncation.
    if (matchesMark(this.#file, this.mark)) this.mark = { ...this.mark, offset, digest, time: this.#writtenAt }
  }
}
