import { closeSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { MAX_HOLD_SECONDS } from '../../formats/log/part-joiner.js'
import type { UserReadOptions } from '../../formats/log/reader.js'
import { compileSelector } from '../../formats/log/selector.js'
import { Zone } from '../../formats/time/zone.js'
import { ReadError } from '../../lib/system-error.js'
import { BACKLOG_AFTER_SECONDS, type Input, type InputContext, waitForOutputs } from '../input.js'
import { ownTurn } from '../turns.js'
import { findFiles } from './find.js'
import {
  identityOf,
  type Mark,
  matchesMark,
  type OpenFile,
  openFile,
  realPathOf,
  type Start,
  startOfLastLine,
} from './mark.js'
import type { FileInputOptions } from './options.js'
import { RotatedFiles } from './rotated.js'
import { keyOfTail, Tail } from './tail.js'

const MAX_FILES = 10_000
const POLL_MILLISECONDS = 100
const SCAN_MILLISECONDS = 500
/** How long a rotated file stays open while idle. A program keeps writing to it until it is told to reopen its log. */
const LINGER_MILLISECONDS = 10_000

/** Follows the files that match the globs, across log rotation. It polls, because that works on every file system. */
export class FileInput implements Input {
  readonly name: string
  problem: string | undefined
  readonly #options: FileInputOptions
  readonly #context: InputContext
  readonly #reading: UserReadOptions
  readonly #stopping = new AbortController()
  /** Keyed by file identity, oldest first, so that a rotated file is read before the file that replaced it. */
  readonly #tails = new Map<string, Tail>()
  readonly #rotated = new RotatedFiles()
  /**
   * The latest modification time of the rotated files that are finished, or that existed at the first start. Rotated
   * files that are no newer than this are not read.
   */
  #finishedAt = 0
  #running: Promise<void> | undefined

  static async start(options: FileInputOptions, context: InputContext): Promise<FileInput> {
    const input = new FileInput(options, context)
    await input.#resume()
    input.#running = input.#run()
    return input
  }

  private constructor(options: FileInputOptions, context: InputContext) {
    const { path, format, source } = options
    this.name = `file ${path.join(' ')}`
    this.#options = options
    this.#context = context
    this.#reading = {
      format,
      source: source === undefined ? undefined : compileSelector(source, 'source'),
      zone: new Zone(),
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    await this.#running
    for (const tail of this.#tails.values()) tail.close()
  }

  /** Resumes from the stored marks, even if their files have been rotated in the meantime. */
  async #resume(): Promise<void> {
    const { offsets } = this.#context
    const paths = await this.#paths()
    const stored = offsets.known.get(this.name) as { finishedAt: number } | undefined
    // The system clock may differ from the file system's. It is used only as an upper bound, so that a file dated in
    // the future cannot hide the others.
    this.#finishedAt =
      stored?.finishedAt ?? Math.min(this.#rotated.lastWritten(paths.map(realPathOf)), Date.now() / 1000)
    const matching = new Set(paths)
    const byInode = new Map(paths.map((path) => [identityOf(path)?.split(':')[1], path]))
    const marks = [...offsets.known].flatMap(([key, value]) => {
      const mark = value as Partial<Mark>
      const ours = mark.input === this.name || (mark.path !== undefined && matching.has(mark.path))
      if (ours) offsets.set(key, undefined)
      return ours ? (mark as Mark) : []
    })
    // Rotated files come first, because their lines are older. Files created and rotated after them come next.
    const inPlace = (mark: Mark): boolean => byInode.get(mark.inode) === mark.path
    const newestMoved = new Map<string, Mark>()
    for (const mark of marks.sort((a, b) => Number(inPlace(a)) - Number(inPlace(b)) || a.time - b.time)) {
      const same = this.#reopen(mark, byInode.get(mark.inode))
      const file = same ?? this.#findRotated(mark)
      if (same && inPlace(mark) && mark.offset > 0) newestMoved.delete(mark.path)
      else newestMoved.set(mark.path, mark)
      if (file) this.#follow(file, mark).backlogEnd = file.size
      else if (matching.has(mark.path)) {
        this.#context.warn(
          mark.path,
          `${mark.path} was replaced while we were away; any lines past byte ${mark.offset} of the old file are lost`,
        )
      }
    }
    for (const mark of newestMoved.values()) this.#followMissed(mark)
    this.#scan(paths, this.#options.start === 'end' && !stored ? 'skip' : 'backlog')
    offsets.set(this.name, { finishedAt: this.#finishedAt })
    if (paths.length === 0) this.#context.warn('nothing', 'no file matches yet')
  }

  /** Follows the files that replaced the marked file and were themselves rotated before this input saw them. */
  #followMissed(mark: Mark): void {
    const since = Math.max(mark.time, this.#finishedAt + 0.001)
    for (const { path } of this.#rotated.generationsSince(mark.realPath, since)) {
      const file = this.#tails.has(identityOf(path) ?? '') ? undefined : this.#open(path)
      if (file) this.#follow(file, { ...mark, offset: 0 }).backlogEnd = file.size
    }
  }

  #reopen(mark: Mark, path: string | undefined): OpenFile | undefined {
    const file = path === undefined ? undefined : this.#open(path)
    if (!file || (!this.#tails.has(file.identity) && matchesMark(file.descriptor, mark))) return file
    closeSync(file.descriptor)
    return undefined
  }

  #findRotated(mark: Mark): OpenFile | undefined {
    return this.#rotated.find(mark, (identity) => this.#tails.has(identity))
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping
    let scannedAt = performance.now()
    while (!signal.aborted) {
      let more = false
      try {
        more = await this.#readRound()
        if (performance.now() - scannedAt >= SCAN_MILLISECONDS) {
          this.#scan(await this.#paths(), 'as found')
          scannedAt = performance.now()
        }
      } catch (error) {
        this.#reportError('its files', error)
      }
      if (!more) await sleep(POLL_MILLISECONDS, undefined, { signal }).catch(() => undefined)
    }
  }

  /** Reads one chunk from each file. Returns whether any file may have more data. */
  async #readRound(): Promise<boolean> {
    const { signal } = this.#stopping
    const busy = new Set<string>()
    for (const tail of [...this.#tails.values()]) {
      if (this.#context.backpressure && (await waitForOutputs(this.#context, signal)) >= BACKLOG_AFTER_SECONDS) {
        for (const each of this.#tails.values()) each.markAsBacklog()
      }
      if (signal.aborted) break
      const { path } = tail.mark
      try {
        if (busy.has(path) || !this.#readOnce(tail)) continue
        busy.add(path)
        await ownTurn()
      } catch (error) {
        this.#reportError(path, error)
      }
    }
    return busy.size > 0
  }

  #readOnce(tail: Tail): boolean {
    const { mark } = tail
    const result = tail.read()
    // At offset 0 a truncation cannot be detected from the file itself, so look for rotated copies.
    if (result === 'more' && mark.offset === 0) this.#followMissed(mark)
    if (result === 'replaced') this.#startOver(tail)
    if (result !== 'done') return true
    const now = performance.now()
    if (now - tail.activeAt >= MAX_HOLD_SECONDS * 1000) tail.flush()
    if (tail.goneAt !== undefined && now - Math.max(tail.activeAt, tail.goneAt) >= LINGER_MILLISECONDS) {
      this.#finishedAt = Math.max(this.#finishedAt, tail.writtenAt)
      tail.finish()
      tail.close()
      this.#tails.delete(tail.file.identity)
      this.#context.offsets.set(keyOfTail(tail.file.identity), undefined)
      this.#context.offsets.set(this.name, { finishedAt: this.#finishedAt })
    }
    return false
  }

  /** Restarts a truncated file. If it was copied first (copytruncate), the unread lines are read from the copy. */
  #startOver(tail: Tail): void {
    const copy = this.#findRotated(tail.mark)
    if (copy) this.#follow(copy, tail.mark).backlogEnd = tail.backlogEnd
    else tail.finish()
    this.#followMissed(tail.mark)
    this.#tails.delete(tail.file.identity)
    this.#follow(tail.file, { ...tail.mark, offset: 0 })
  }

  /** Starts following new files. `content` says how to treat the lines that a new file already contains. */
  #scan(paths: readonly string[], content: 'skip' | 'backlog' | 'as found'): void {
    this.problem = undefined
    const matched = new Set<string | undefined>()
    const followed = new Map(Array.from(this.#tails.values(), ({ mark }) => [mark.path, mark]))
    for (const path of paths) {
      const identity = identityOf(path)
      matched.add(identity)
      if (identity === undefined || this.#tails.has(identity)) continue
      const file = this.#open(path)
      if (!file) continue
      // The file may have been rotated between the stat and the open, and so may already be followed.
      if (this.#tails.has(file.identity)) {
        closeSync(file.descriptor)
        continue
      }
      const offset = content === 'skip' ? startOfLastLine(file) : 0
      // A file that has just replaced a rotated file holds live traffic, not a backlog.
      const before = content === 'as found' ? followed.get(path) : undefined
      if (before) this.#followMissed(before)
      const tail = this.#follow(file, { input: this.name, path, realPath: realPathOf(path), offset })
      if (!before) tail.backlogEnd = file.size
    }
    for (const [identity, tail] of this.#tails)
      tail.goneAt = matched.has(identity) ? undefined : (tail.goneAt ?? performance.now())
  }

  #open(path: string): OpenFile | undefined {
    try {
      if (this.#tails.size >= MAX_FILES) throw new Error(`${MAX_FILES} files are open already`)
      return openFile(path)
    } catch (error) {
      this.#reportError(path, error)
      return undefined
    }
  }

  #follow(file: OpenFile, from: Start): Tail {
    const tail = new Tail(file, { ...from, input: this.name }, this.#reading, this.#context)
    this.#tails.set(file.identity, tail)
    this.#context.offsets.set(keyOfTail(file.identity), tail.mark)
    return tail
  }

  #paths(): Promise<string[]> {
    return findFiles(this.#options.path, this.#options.exclude ?? [])
  }

  #reportError(path: string, error: unknown): void {
    this.problem = new ReadError(path, error).message
    this.#context.warn(path, this.problem)
  }
}
