import type { PassVerdict } from '../../core/verdict.js'
import { MAX_LINE_LENGTH } from '../../formats/blocks.js'
import type { UserReadOptions } from '../../formats/log/reader.js'
import type { LogRecord } from '../../formats/log/record.js'
import { containerSourceOf } from '../../lib/kubernetes.js'
import type { InputContext } from '../input.js'
import { BYTES_PER_TURN } from '../turns.js'
import { Cursor } from './cursor.js'
import { type Mark, markAt, type Start, withUnread } from './mark.js'
import { FileMessage } from './message.js'
import { CopiedLog } from './new-file.js'
import type { OpenFile } from './open-file.js'
import { type Allowance, PendingVerdicts } from './pending-verdicts.js'
import { QueueShare } from './queue-share.js'
import { WriteTimes } from './write-times.js'

/** New lines may wait this long for the outputs before they are judged ahead, which costs a second reading. */
const JUDGE_AHEAD_AFTER_SECONDS = 0.25

/** What the files of one input share. */
export interface TailHost {
  readonly context: InputContext
  readonly reading: UserReadOptions
  readonly allowance: Allowance
  /** Seconds on a monotonic clock. */
  now(): number
}

/**
 * Follows one open file as it grows.
 *
 * Usually one cursor judges each line and forwards it. While the outputs hold that cursor back, a second cursor runs
 * ahead and judges the lines as they are written, so that the checks see their real rate. The first cursor then
 * forwards the lines that passed.
 */
export class Tail {
  readonly file: OpenFile
  /** The source name of the container that writes this file, if a container does. */
  readonly container: string | undefined
  /** When a chunk was last read. */
  activeAt: number
  /** When the file last had its turn at the outputs. */
  forwardedAt = 0
  /** When the globs stopped matching the file. */
  goneAt: number | undefined
  /** The file's modification time at the last look, in Unix seconds. */
  writtenAt: number
  readonly #host: TailHost
  readonly #share: QueueShare
  #cursor: Cursor
  #ahead: Cursor | undefined
  /** The lines before this offset have been judged, so a new cursor ahead does not judge them again. */
  #judgedUpTo = 0
  #pending: PendingVerdicts
  #writeTimes: WriteTimes
  /** Set for a file that appeared while the input ran, until its first content has been judged. */
  #copiedLog: CopiedLog | undefined
  #changedAt = 0
  #stored: Mark | undefined
  /** These three describe the chunk that is being read. */
  #counted = true
  #byPath = false
  #forwardedBytes = 0

  /** `since` is when the file was last known to end at the offset. Without it, what the file holds is a backlog. */
  constructor(file: OpenFile, from: Start, since: number | undefined, host: TailHost) {
    this.file = file
    this.container = containerSourceOf(from.path)
    this.activeAt = host.now()
    this.#host = host
    this.#share = new QueueShare(host.context)
    this.#cursor = this.#cursorAt(markAt(file, from))
    this.writtenAt = this.mark.time
    this.#pending = new PendingVerdicts(host.allowance)
    this.#writeTimes = new WriteTimes(from.offset, since)
    this.#writeTimes.look(file.stat().size, host.now())
    this.#copiedLog = since === undefined ? undefined : new CopiedLog()
    this.#store(this.mark)
  }

  /** Every line before this mark has been forwarded or dropped. */
  get mark(): Mark {
    return this.#cursor.mark
  }

  /** Every line before this mark has been judged. */
  get judgedMark(): Mark {
    return (this.#ahead ?? this.#cursor).mark
  }

  get lookedAt(): number | undefined {
    return this.#writeTimes.lookedAt
  }

  get behindBytes(): number {
    return Math.max(0, this.#writeTimes.size - this.#cursor.position)
  }

  get behindSeconds(): number {
    return this.#writeTimes.waitAt(this.#cursor.position, this.#host.now())
  }

  /** Notes how far the file has grown. Returns false if it was truncated or overwritten. */
  look(): boolean {
    const { size, ctimeMs, mtimeMs, nlink } = this.file.stat()
    const changed = size !== this.#writeTimes.size || ctimeMs !== this.#changedAt
    if (changed && (this.#cursor.isReplaced(size) || this.#ahead?.isReplaced(size))) return false
    this.#changedAt = ctimeMs
    this.writtenAt = mtimeMs / 1000
    this.#writeTimes.look(size, this.#host.now())
    if (changed && this.mark.offset === 0) this.#store(this.mark)
    const complete = (nlink === 0 || this.goneAt !== undefined) && this.mark.offset === size
    if (complete && !this.#stored?.complete) this.#store({ ...this.mark, complete })
    return true
  }

  /** Call this before `step`. Only a compressed file has something to do. */
  load(): Promise<void> | undefined {
    return this.file.load?.(this.mark.offset, this.#cursor.position + 2 * BYTES_PER_TURN)
  }

  /**
   * Takes one turn, so that a busy file cannot starve the others. `mayForward` is false while an older generation of the
   * file has lines left. Returns whether anything was read.
   */
  step(mayForward: boolean): boolean {
    const { mark } = this
    this.#byPath = this.container !== undefined && this.#host.context.hasBan(mark.path)
    const forwarded = mayForward && this.#forwardChunk()
    // The first cursor reads twice as much as the one ahead, so that it catches up once the outputs allow.
    if (forwarded && this.#ahead) this.#forwardChunk()
    const judged = (this.#ahead !== undefined || !forwarded) && this.#judgeAhead()
    this.#skipDropped()
    this.#writeTimes.release(this.#cursor.position)
    if (this.mark !== mark) this.#store(this.mark)
    if (forwarded) this.forwardedAt = this.#host.now()
    if (forwarded || judged) this.activeAt = this.#host.now()
    return forwarded || judged
  }

  /** Continues the work of a file that was truncated after this copy of it was made. */
  takeOver(original: Tail): void {
    const { size } = this.#writeTimes
    this.#writeTimes = original.#writeTimes
    this.#writeTimes.look(size, this.#host.now())
    if (!original.#ahead) return
    const { mark, lineStart } = original.#ahead
    this.#pending = original.#pending
    this.#judgedUpTo = lineStart
    this.#ahead = this.#cursorAt(markAt(this.file, { ...mark, offset: Math.min(mark.offset, size) }), original.#ahead)
  }

  /** Stops waiting for the remaining parts of a split container log line. */
  flush(): void {
    const { mark } = this
    this.#cursor.flush()
    if (this.mark !== mark) this.#store(this.mark)
  }

  /** Ends a file that will not grow again. Its last line is emitted even if it has no newline. */
  finish(): void {
    // With lines unread, the reader holds only the start of a line.
    if (this.behindBytes === 0) this.#cursor.finish()
    this.#pending.clear()
  }

  #forwardChunk(): boolean {
    const cursor = this.#cursor
    if (this.behindBytes === 0 || !this.#share.hasRoom(this.behindBytes)) return false
    this.#forwardedBytes = 0
    const read = this.#ahead
      ? this.#read(cursor, Math.min(cursor.position + BYTES_PER_TURN, this.#ahead.position))
      : this.#judgeChunk(cursor)
    this.#share.add(this.#forwardedBytes)
    return read
  }

  #judgeAhead(): boolean {
    // A compressed file can be read only once, and it is a backlog.
    if (!this.#pending.hasRoom || this.file.load) return false
    if (!this.#ahead) {
      if (this.#writeTimes.liveWaitFrom(this.#cursor.position, this.#host.now()) < JUDGE_AHEAD_AFTER_SECONDS)
        return false
      this.#judgedUpTo = this.#cursor.lineStart
      this.#ahead = this.#cursorAt(this.mark, this.#cursor)
    }
    const read = this.#judgeChunk(this.#ahead)
    this.#pending.reached(this.#ahead.mark)
    return read
  }

  #judgeChunk(cursor: Cursor): boolean {
    const { position } = cursor
    const end = Math.min(position + BYTES_PER_TURN, this.#writeTimes.endOfPeriod(position))
    if (end === position) return false
    this.#counted = !this.file.load && this.#writeTimes.counts(position, end, this.#host.now())
    const read = this.#read(cursor, end)
    if (end === this.#writeTimes.size) this.#copiedLog = undefined
    return read
  }

  #read(cursor: Cursor, end: number): boolean {
    if (end <= cursor.position) return false
    if (cursor.read(end, this.writtenAt)) return true
    // Makes the next look check the content, even if the file's timestamp is unchanged.
    this.#changedAt = 0
    return false
  }

  /** Moves the first cursor past dropped lines without reading them again, and ends the second when it is reached. */
  #skipDropped(): void {
    const [cursor, ahead] = [this.#cursor, this.#ahead]
    // A new cursor ahead starts at the mark, so it may first have to reach the other one.
    if (!ahead || ahead.position < cursor.position) return
    if (cursor.position === ahead.position || !this.#pending.anyPassFrom(cursor.lineStart)) {
      if (ahead.position > cursor.position) this.#cursor = ahead
      this.#ahead = undefined
      this.#pending.clear()
      return
    }
    const mark = this.#pending.skipFrom(cursor.lineStart)
    if (mark && mark.offset > cursor.position)
      this.#cursor = this.#cursorAt({ ...mark, inode: this.file.inode }, cursor)
  }

  #cursorAt(mark: Mark, earlier?: Cursor): Cursor {
    const { context, reading } = this.#host
    const judges = (): boolean =>
      this.#ahead === undefined || (cursor === this.#ahead && cursor.lineStart >= this.#judgedUpTo)
    const cursor: Cursor = new Cursor(
      this.file,
      mark,
      reading,
      {
        record: (record) => {
          if (judges()) this.#judge(record, cursor)
          else if (cursor === this.#cursor) this.#forwardIfPassed(record, cursor)
        },
        refused: (_, reason) => judges() && context.refuse(mark.path, reason),
        oversized: () =>
          context.warn(
            'oversized',
            `${mark.path} has a line longer than ${MAX_LINE_LENGTH} bytes; only that much of it goes on`,
          ),
      },
      earlier,
    )
    return cursor
  }

  #judge(record: LogRecord, cursor: Cursor): void {
    const message = new FileMessage(record, cursor.times, this.#byPath)
    message.backlog = !this.#counted || this.#copiedLog?.counts(message, Date.now() / 1000) === false
    const verdict = this.#host.context.judge(message)
    if (this.#ahead) this.#pending.add(cursor.lineStart, message.source, verdict)
    else if (verdict.action === 'pass') this.#forward(record, message, verdict)
  }

  #forwardIfPassed(record: LogRecord, cursor: Cursor): void {
    const outcome = this.#pending.outcomeAt(cursor.lineStart)
    if (outcome === 'drop') return
    const message = new FileMessage(record, cursor.times, false)
    this.#forward(record, message, outcome === 'pass' ? { action: 'pass', source: message.source } : outcome)
  }

  #forward({ start, end }: LogRecord, message: FileMessage, verdict: PassVerdict): void {
    this.#forwardedBytes += end - start + 1
    this.#host.context.forward(message, verdict)
  }

  #store(mark: Mark): void {
    this.#stored = mark
    this.#host.context.offsets.set(keyOfTail(this.file.identity), withUnread(mark, this.file))
  }
}

export function keyOfTail(identity: string): string {
  return `file ${identity}`
}
