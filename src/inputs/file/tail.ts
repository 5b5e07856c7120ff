import { closeSync, fstatSync } from 'node:fs'
import type { Meta } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import { MAX_LINE_LENGTH } from '../../formats/blocks.js'
import { LogReader, type UserReadOptions } from '../../formats/log/reader.js'
import type { LogRecord } from '../../formats/log/record.js'
import type { TimeReader } from '../../formats/time/time-reader.js'
import type { InputContext } from '../input.js'
import { BYTES_PER_TURN } from '../turns.js'
import { digestOf, type Mark, matchesMark, type OpenFile, readAt, type Start } from './mark.js'

const HOLE = Buffer.alloc(BYTES_PER_TURN)

/** Reads one open file as it grows. It reads by file descriptor, so a rename has no effect. */
export class Tail {
  readonly file: OpenFile
  /** Lines before this offset are a backlog: they were already waiting when they could first be read. */
  backlogEnd = 0
  /** When the file last grew, as a `performance.now()` time. */
  activeAt = performance.now()
  /** When the globs stopped matching the file, as a `performance.now()` time. */
  goneAt: number | undefined
  mark: Mark
  readonly #context: InputContext
  readonly #reader: LogReader
  /** The read position. It is ahead of the mark by the length of the incomplete line. */
  #position: number
  #delivered: number
  #changedAt = 0
  #writtenAtLastRead = 0
  #backlog = false

  constructor(file: OpenFile, from: Start, reading: UserReadOptions, context: InputContext) {
    const { path, offset } = from
    this.file = file
    this.mark = { ...from, inode: file.inode, digest: digestOf(file.descriptor, offset), time: this.writtenAt }
    this.#context = context
    this.#position = offset
    this.#delivered = offset
    this.#reader = new LogReader(
      path,
      { ...reading, writtenAt: Date.now() / 1000, timed: false },
      {
        record: (record) => context.accept(new FileMessage(record, this.#backlog, this.#reader.times), true),
        refused: (_, reason) => context.refuse(path, reason),
        oversized: () =>
          context.warn(
            'oversized',
            `${path} has a line longer than ${MAX_LINE_LENGTH} bytes; only that much of it goes on`,
          ),
        bytes: (_, start, end) => {
          this.#delivered += end - start
        },
      },
    )
  }

  get writtenAt(): number {
    return fstatSync(this.file.descriptor).mtimeMs / 1000
  }

  /** Treats everything that is now in the file as a backlog, which is not counted. */
  markAsBacklog(): void {
    this.backlogEnd = fstatSync(this.file.descriptor).size
  }

  /** Reads only one chunk, so that a busy file cannot starve the others. */
  read(): 'more' | 'done' | 'replaced' {
    const { descriptor } = this.file
    const { size, ctimeMs, mtimeMs } = fstatSync(descriptor)
    if (size === this.#position && ctimeMs === this.#changedAt) return 'done'
    this.#changedAt = ctimeMs
    this.#backlog = this.#position < this.backlogEnd
    const end = Math.min(size, this.#position + BYTES_PER_TURN, this.#backlog ? this.backlogEnd : size)
    const chunk = readAt(descriptor, this.#position, Math.max(0, end - this.#position))
    // The digest is checked after the read, because the size does not reveal a file that was truncated and grew again.
    if (size < this.#position || !matchesMark(descriptor, this.mark)) return 'replaced'
    if (chunk.length === 0) return 'done'

    this.activeAt = performance.now()
    // A writer that is not in append mode leaves a hole of zero bytes where the truncated lines were.
    const hole = this.#position === this.#delivered && chunk.equals(HOLE)
    this.#writtenAtLastRead = mtimeMs / 1000
    this.#position += chunk.length
    if (hole) this.#delivered = this.#position
    else this.#reader.push(chunk)
    this.#advance()
    return 'more'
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

  close(): void {
    closeSync(this.file.descriptor)
  }

  #advance(): void {
    const offset = this.#delivered
    if (this.#reader.waiting || offset === this.mark.offset) return
    const digest = digestOf(this.file.descriptor, offset)
    // If the file was just truncated, the new digest is of other content. Keeping the old mark lets the next read
    // detect the truncation.
    if (!matchesMark(this.file.descriptor, this.mark)) return
    this.mark = { ...this.mark, offset, digest, time: this.#writtenAtLastRead }
    this.#context.offsets.set(keyOfTail(this.file.identity), this.mark)
  }
}

export function keyOfTail(identity: string): string {
  return `file ${identity}`
}

class FileMessage implements Message {
  readonly source: string
  readonly logged_at: number | undefined
  readonly backlog: boolean
  readonly #record: LogRecord
  readonly #times: TimeReader
  #meta: Meta | undefined

  constructor(record: LogRecord, backlog: boolean, times: TimeReader) {
    this.#times = times
    this.source = record.source
    this.logged_at = record.logged_at
    this.backlog = backlog
    this.#record = record
  }

  get data(): string {
    return this.#record.data
  }

  get message(): string | undefined {
    return this.#record.message
  }

  get time(): number | undefined {
    return this.#record.format.time(this.#record, this.#times)
  }

  get bytes(): Buffer {
    return this.#record.bytes
  }

  get meta(): Meta {
    this.#meta ??= { ...this.#record.meta, file: this.#record.page.file }
    return this.#meta
  }
}
