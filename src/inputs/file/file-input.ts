import { MAX_HOLD_SECONDS } from '../../formats/log/part-joiner.js'
import { compileSelector } from '../../formats/log/selector.js'
import { Zone } from '../../formats/time/zone.js'
import { waitAtMost } from '../../lib/wait.js'
import type { Input, InputContext, Lag, SourceAlias } from '../input.js'
import { ownTurn } from '../turns.js'
import { findFiles } from './find.js'
import type { FileInputOptions } from './options.js'
import type { Tail } from './tail.js'
import { TailSet } from './tail-set.js'

const POLL_SECONDS = 0.1
const SCAN_SECONDS = 0.5
/** How long a rotated file stays open while idle. A program keeps writing to it until it is told to reopen its log. */
const LINGER_SECONDS = 10
/** The number of runs of equal verdicts that the files of one input may keep for lines that wait for an output. */
const MAX_PENDING_RUNS = 200_000
const FILES_IN_STATUS = 5

const now = (): number => performance.now() / 1000

/** Follows the files that match the globs, and reads them in turn. It polls, because that works on every file system. */
export class FileInput implements Input {
  readonly name: string
  readonly #options: FileInputOptions
  readonly #context: InputContext
  readonly #tails: TailSet
  /** The files that had unread lines at the last poll. */
  #unread: Tail[] = []
  #stopping = false
  #running: Promise<void> | undefined
  #wake: (() => void) | undefined
  #watchingOutputs = false
  /** When an output last held a file back. */
  #heldAt = Number.NEGATIVE_INFINITY
  #endWait: (() => void) | undefined

  static async start(options: FileInputOptions, context: InputContext): Promise<FileInput> {
    const input = new FileInput(options, context)
    const paths = await input.#paths()
    await input.#tails.resume(paths, options.start)
    if (paths.length === 0) context.warn('nothing', 'no file matches yet')
    input.#running = input.#run()
    return input
  }

  private constructor(options: FileInputOptions, context: InputContext) {
    const { path, format, source } = options
    this.name = `file ${path.join(' ')}`
    this.#options = options
    this.#context = context
    const selector = source === undefined ? undefined : compileSelector(source, 'source')
    const reading = { format, source: selector, zone: new Zone() }
    this.#tails = new TailSet(this.name, { context, reading, allowance: { runs: MAX_PENDING_RUNS }, now })
  }

  get problem(): string | undefined {
    return this.#tails.problem
  }

  stats(): Lag {
    const files = this.#unread
      .map((tail) => ({ path: tail.mark.path, bytes: tail.behindBytes, seconds: tail.behindSeconds }))
      .filter(({ bytes }) => bytes > 0)
      .sort((a, b) => b.seconds - a.seconds)
    return {
      behind_bytes: files.reduce((sum, { bytes }) => sum + bytes, 0),
      behind_seconds: files[0]?.seconds ?? 0,
      files_behind: files.slice(0, FILES_IN_STATUS),
    }
  }

  aliases(): SourceAlias[] {
    return this.#tails
      .all()
      .flatMap(({ container, mark }) => (container ? { source: container, alias: mark.path } : []))
  }

  async stop(): Promise<void> {
    this.#stopping = true
    this.#wake?.()
    await this.#running
    for (const tail of this.#tails.all()) {
      // The last look records which files were deleted after being read to their end.
      this.#attempt(tail, () => tail.look())
      tail.file.close()
    }
  }

  async #run(): Promise<void> {
    let [nextPoll, nextScan] = [0, now() + SCAN_SECONDS]
    while (!this.#stopping) {
      if (now() >= nextPoll) {
        if (now() >= nextScan) {
          await this.#scan()
          nextScan = now() + SCAN_SECONDS
        }
        await this.#poll()
        nextPoll = now() + POLL_SECONDS
      }
      if (!(await this.#readRound())) await this.#pause(nextPoll - now())
    }
    this.#setWaiting(false)
  }

  async #scan(): Promise<void> {
    try {
      await this.#tails.scan(await this.#paths(), 'new')
    } catch (error) {
      this.#tails.reportError('its files', error)
    }
  }

  /** Looks at every file, and notes which have unread lines. */
  async #poll(): Promise<void> {
    await this.#tails.slicer.forEach(this.#tails.all(), (tail) => this.#attempt(tail, () => this.#lookAt(tail)))
    this.#unread = this.#tails.all().filter(({ behindBytes }) => behindBytes > 0)
  }

  #lookAt(tail: Tail): void {
    if (!this.#tails.look(tail) || tail.behindBytes > 0) return
    if (now() - tail.activeAt >= MAX_HOLD_SECONDS) tail.flush()
    if (tail.goneAt !== undefined && now() - Math.max(tail.activeAt, tail.goneAt) >= LINGER_SECONDS)
      this.#tails.remove(tail)
  }

  /** Gives each file with unread lines one turn, longest waiting first. Returns whether anything was read. */
  async #readRound(): Promise<boolean> {
    const unread = this.#unread.filter(({ behindBytes }) => behindBytes > 0)
    // Of a file and its rotated versions, only the oldest may forward lines.
    const oldest = new Map(unread.toReversed().map((tail) => [tail.mark.path, tail]))
    let [anyRead, anyHeld] = [false, false]
    for (const tail of unread.toSorted((a, b) => a.forwardedAt - b.forwardedAt)) {
      if (this.#stopping) break
      const { forwardedAt, mark } = tail
      const mayForward = oldest.get(mark.path) === tail
      if (mayForward && tail.file.load) await tail.load()
      const read = this.#attempt(tail, () => tail.step(mayForward))
      anyHeld ||= tail.forwardedAt === forwardedAt && (this.#context.outputs.busy || this.#context.backpressure)
      if (!read) continue
      anyRead = true
      await ownTurn()
    }
    if (anyHeld) this.#heldAt = now()
    // Refilling a slow output's queue after each batch does not end the wait.
    this.#setWaiting(unread.length > 0 && now() - this.#heldAt < POLL_SECONDS)
    return anyRead
  }

  /** Waits for the next poll, or until an output has made room. */
  async #pause(seconds: number): Promise<void> {
    if (this.#stopping) return
    const woken = new Promise<void>((resolve) => {
      this.#wake = resolve
    })
    if (this.#endWait && !this.#watchingOutputs) {
      this.#watchingOutputs = true
      this.#context.outputs.onProgress(() => {
        this.#watchingOutputs = false
        this.#wake?.()
      })
    }
    await waitAtMost(Math.max(0, seconds * 1000), woken)
  }

  #setWaiting(waiting: boolean): void {
    if (!waiting) this.#endWait?.()
    this.#endWait = waiting ? (this.#endWait ?? this.#context.beginWait()) : undefined
  }

  #attempt<Result>(tail: Tail, work: () => Result): Result | undefined {
    try {
      return work()
    } catch (error) {
      this.#tails.reportError(tail.mark.path, error)
      return undefined
    }
  }

  #paths(): Promise<string[]> {
    return findFiles(this.#options.path, this.#options.exclude ?? [])
  }
}
