import { ReadError } from '../../lib/system-error.js'
import { formatNumber } from '../../lib/text.js'
import { TimeSlicer } from '../../lib/time-slicer.js'
import { contentMarkOf, type Mark, matchesMark, type Start } from './mark.js'
import { secondsToWrite } from './new-file.js'
import { identityOf, type OpenFile, openFile, realPathOf, startOfLastLine } from './open-file.js'
import { type Found, RotatedFiles } from './rotated.js'
import { keyOfTail, Tail, type TailHost } from './tail.js'

const MAX_FILES = 10_000

/** How to treat the lines that a file already holds when it is found. */
type Content = 'skip' | 'backlog' | 'new'

/** The files that one input follows. It keeps track of them across log rotation and restarts of the daemon. */
export class TailSet {
  problem: string | undefined
  readonly slicer = new TimeSlicer()
  readonly #name: string
  readonly #host: TailHost
  /** Keyed by file identity, oldest first, so that a rotated file is read before the file that replaced it. */
  readonly #tails = new Map<string, Tail>()
  readonly #rotated = new RotatedFiles((path, error) => this.reportError(path, error))
  readonly #inUse = (identity: string): boolean => this.#tails.has(identity)
  /**
   * The latest modification time of the rotated files that are finished, or that existed at the first start. Rotated
   * files that are no newer than this are not read.
   */
  #finishedAt = 0
  #failures = 0

  constructor(name: string, host: TailHost) {
    this.#name = name
    this.#host = host
  }

  all(): Tail[] {
    return [...this.#tails.values()]
  }

  /** Resumes from the stored marks, even if their files have been rotated or compressed in the meantime. */
  async resume(paths: readonly string[], firstStart: 'beginning' | 'end'): Promise<void> {
    const { offsets } = this.#host.context
    const stored = offsets.known.get(this.#name) as { finishedAt: number } | undefined
    // The system clock may differ from the file system's. It is used only as an upper bound, so that a file dated in
    // the future cannot hide the others.
    this.#finishedAt =
      stored?.finishedAt ?? Math.min(this.#rotated.lastWritten(paths.map(realPathOf)), Date.now() / 1000)
    const matching = new Set(paths)
    const entries = [...offsets.known].filter(([, value]) => {
      const { input, path } = value as Partial<Mark>
      return input === this.#name || (path !== undefined && matching.has(path))
    })
    const marks = entries.map(([, value]) => value as Mark)
    await this.#resumeMarks(marks, paths)
    // The old marks are deleted last, so that a crash while a file is being decompressed loses none of them.
    const kept = new Set(Array.from(this.#tails.keys(), keyOfTail))
    for (const [key] of entries) if (!kept.has(key)) offsets.set(key, undefined)
    if (stored) this.#followRotationsOfNewFiles(paths, marks)
    await this.scan(paths, firstStart === 'end' && !stored ? 'skip' : 'backlog')
    offsets.set(this.#name, { finishedAt: this.#finishedAt })
  }

  /** Starts following new files. */
  async scan(paths: readonly string[], content: Content): Promise<void> {
    const failures = this.#failures
    const matched = new Set<string | undefined>()
    const followed = new Map(this.all().map(({ mark }) => [mark.path, mark]))
    await this.slicer.forEach(paths, (path) => {
      const identity = identityOf(path)
      const file = identity === undefined || this.#inUse(identity) ? undefined : this.#open(path)
      matched.add(file?.identity ?? identity)
      if (file) this.#followNew(file, path, content, followed.get(path))
    })
    if (this.#failures === failures) this.problem = undefined
    const now = this.#host.now()
    for (const [identity, tail] of this.#tails) tail.goneAt = matched.has(identity) ? undefined : (tail.goneAt ?? now)
  }

  /** Notes how far a file has grown. Returns false if it was truncated, in which case a new tail follows it. */
  look(tail: Tail): boolean {
    const { writtenAt } = tail
    if (!tail.look()) {
      this.#startOver(tail)
      return false
    }
    // At offset 0 the file itself does not show a truncation, so this looks for copies. They are older, and go first.
    if (tail.writtenAt !== writtenAt && tail.mark.offset === 0 && this.#followMissed(tail.mark).length > 0)
      this.#moveToEnd(tail)
    return true
  }

  /** Stops following a file that has been rotated away and read to its end. */
  remove(tail: Tail): void {
    const { offsets } = this.#host.context
    this.#finishedAt = Math.max(this.#finishedAt, tail.writtenAt)
    tail.finish()
    tail.file.close()
    this.#tails.delete(tail.file.identity)
    offsets.set(keyOfTail(tail.file.identity), undefined)
    offsets.set(this.#name, { finishedAt: this.#finishedAt })
  }

  reportError(path: string, error: unknown): void {
    this.#failures++
    this.problem = new ReadError(path, error).message
    this.#host.context.warn(path, this.problem)
  }

  /** Restarts a truncated file. If it was copied first (copytruncate), the unread lines are read from the copy. */
  #startOver(tail: Tail): void {
    const { mark, judgedMark, lookedAt, behindBytes, file } = tail
    const copy = this.#rotated.find(mark.offset > 0 ? mark : judgedMark, this.#inUse)?.file
    if (copy) this.#follow(copy, mark).takeOver(tail)
    else tail.finish()
    if (this.#followMissed(mark).length === 0 && !copy && behindBytes > 0)
      this.#host.context.warn(
        mark.path,
        `${mark.path} was truncated before its last ${formatNumber(behindBytes)} bytes were read`,
      )
    this.#tails.delete(file.identity)
    this.#follow(file, { ...mark, offset: 0, previous: this.#rotated.latestDate(mark.realPath) }, lookedAt)
  }

  /**
   * Follows the files that replaced the marked file and were themselves rotated before this input saw them.
   *
   * Compressed files are read only at a start. While the input runs, it holds each file open, and would read the file's
   * compressed copy a second time.
   */
  #followMissed(mark: Omit<Start, 'input'> & Pick<Mark, 'time'>, atStart = false): Tail[] {
    const missed: Tail[] = []
    const since = Math.max(mark.time, this.#finishedAt + 0.001)
    let { previous } = mark
    for (const { path, compressed, date } of this.#rotated.generationsSince(mark.realPath, since)) {
      // Compression can make an old file look new, but it leaves the date in the file's name.
      if (compressed && (!atStart || (date !== undefined && date <= (previous ?? '')))) continue
      const file = this.#inUse(identityOf(path) ?? '')
        ? undefined
        : this.#open(path, (each) => this.#rotated.open(each))
      if (file) missed.push(this.#follow(file, { ...mark, offset: 0, previous }))
      previous = date ?? previous
    }
    return missed
  }

  async #resumeMarks(marks: readonly Mark[], paths: readonly string[]): Promise<void> {
    const byInode = new Map(paths.map((path) => [identityOf(path)?.split(':')[1], path]))
    const inPlace = (mark: Mark): boolean => byInode.get(mark.inode) === mark.path
    const byPath = new Map<string, Mark[]>()
    // The last mark of a path is that of its newest file.
    for (const mark of marks.toSorted((a, b) => Number(inPlace(a)) - Number(inPlace(b)) || a.time - b.time))
      byPath.set(mark.path, [...(byPath.get(mark.path) ?? []), mark])
    const matching = new Set(paths)
    for (const [path, generations] of byPath) {
      const lost = await this.#resumePath(generations, byInode)
      for (const { offset } of matching.has(path) ? lost : [])
        this.#host.context.warn(
          path,
          `${path} was replaced while we were away; any lines past byte ${offset} of the old file are lost`,
        )
    }
  }

  /** Resumes the files that have had one path. Returns the marks of those that are gone. */
  async #resumePath(marks: readonly Mark[], byInode: ReadonlyMap<string | undefined, string>): Promise<Mark[]> {
    const [tails, gone, rotatedSince] = [[] as Tail[], [] as Mark[], [] as Mark[]]
    for (const mark of marks) {
      const at = byInode.get(mark.inode)
      const same = this.#reopen(contentMarkOf(mark), at)
      const found =
        same ??
        this.#rotated.find(mark, this.#inUse) ??
        (await this.#rotated.findGeneration(contentMarkOf(mark), this.#inUse))
      const inPlace = same !== undefined && at === mark.path
      const previous = inPlace && mark.offset === 0 ? this.#rotated.latestDate(mark.realPath) : mark.previous
      if (found) tails.push(this.#follow(found.file, { ...mark, previous }))
      else if (!mark.complete) gone.push(mark)
      // A file that was empty has no content to recognise, so any later generation may hold its lines.
      const unknown = mark.offset === 0 && (found ? inPlace : !mark.complete)
      if (unknown || (mark === marks.at(-1) && !inPlace))
        rotatedSince.push({ ...mark, previous: found?.date ?? mark.previous })
    }
    this.#putInOrder([...tails, ...rotatedSince.flatMap((mark) => this.#followMissed(mark, true))])
    return gone.filter((mark) => mark.offset > 0 || mark.unread || this.#rotated.generationsAt(mark).length === 0)
  }

  /** Orders the files of one path as the folder has them. Their marks do not tell, as compression can change a time. */
  #putInOrder(tails: readonly Tail[]): void {
    if (tails.length < 2) return
    const { path, realPath } = (tails[0] as Tail).mark
    const order = [...this.#rotated.generationsSince(realPath, 0).map((each) => each.path), path].map(identityOf)
    const placeOf = ({ file }: Tail): number => order.indexOf(file.identity)
    for (const tail of tails.toSorted((a, b) => placeOf(a) - placeOf(b))) this.#moveToEnd(tail)
  }

  #moveToEnd(tail: Tail): void {
    this.#tails.delete(tail.file.identity)
    this.#tails.set(tail.file.identity, tail)
  }

  /** A file that was created while the daemon was away, such as a new container's, may have been rotated already. */
  #followRotationsOfNewFiles(paths: readonly string[], marks: readonly Mark[]): void {
    const known = new Set(marks.map(({ path }) => path))
    const time = marks.reduce((latest, mark) => Math.max(latest, mark.time), 0)
    for (const path of paths)
      if (!known.has(path)) this.#followMissed({ path, realPath: realPathOf(path), offset: 0, time }, true)
  }

  #followNew(file: OpenFile, path: string, content: Content, replaced?: Mark): void {
    if (replaced && content === 'new') this.#followMissed(replaced)
    const offset = content === 'skip' ? startOfLastLine(file) : 0
    const seconds = content === 'new' ? secondsToWrite(file.stat(), Date.now() / 1000) : undefined
    const realPath = realPathOf(path)
    const previous = this.#rotated.latestDate(realPath)
    this.#follow(
      file,
      { path, realPath, offset, previous },
      seconds === undefined ? undefined : this.#host.now() - seconds,
    )
  }

  #reopen(mark: Mark, path: string | undefined): Found | undefined {
    const file = path === undefined ? undefined : this.#open(path)
    if (file && matchesMark(file, mark)) return { file }
    file?.close()
    return undefined
  }

  /** Returns undefined if the file cannot be read, or is followed already. */
  #open(path: string, open = openFile): OpenFile | undefined {
    try {
      if (this.#tails.size >= MAX_FILES) throw new Error(`${MAX_FILES} files are open already`)
      const file = open(path)
      // A followed file may have been renamed to this path since the caller looked.
      if (!this.#inUse(file.identity)) return file
      file.close()
    } catch (error) {
      this.reportError(path, error)
    }
    return undefined
  }

  #follow(file: OpenFile, from: Omit<Start, 'input'>, since?: number): Tail {
    const tail = new Tail(file, { ...from, input: this.#name }, since, this.#host)
    this.#tails.set(file.identity, tail)
    return tail
  }
}
