import { type FileHandle, mkdir, open } from 'node:fs/promises'
import { dirname } from 'node:path'
import { causeOf } from '../../lib/system-error.js'
import type { Sink } from '../queue.js'

export class FileSink implements Sink {
  readonly name: string
  readonly batch = 10_000
  readonly #path: string
  #handle: Promise<FileHandle> | undefined
  /** A full disk takes part of a batch. The next try must not write that part again. */
  #progress: { readonly batch: readonly Buffer[]; written: number } | undefined

  /** Fails now, and not at the first message, if the file cannot be written. */
  static async open(path: string): Promise<FileSink> {
    const sink = new FileSink(path)
    await sink.#file().catch((error: unknown) => {
      throw new Error(`cannot write ${path}: ${causeOf(error)}`)
    })
    return sink
  }

  private constructor(path: string) {
    this.name = `file ${path}`
    this.#path = path
  }

  async send(batch: readonly Buffer[]): Promise<void> {
    if (this.#progress?.batch !== batch) this.#progress = { batch, written: 0 }
    const progress = this.#progress
    const bytes = Buffer.concat(batch)
    while (progress.written < bytes.length)
      progress.written += (await (await this.#file()).write(bytes, progress.written)).bytesWritten
  }

  reopen(): void {
    this.close()
    // At once, so that the file is there again for whoever rotated it. A failure shows at the next write.
    this.#file().catch(() => undefined)
  }

  close(): void {
    // A write that is under way ends first.
    this.#handle?.then((handle) => setImmediate(() => handle.close().catch(() => undefined))).catch(() => undefined)
    this.#handle = undefined
  }

  #file(): Promise<FileHandle> {
    this.#handle ??= mkdir(dirname(this.#path), { recursive: true })
      .then(() => open(this.#path, 'a', 0o640))
      .catch((error: unknown) => {
        this.#handle = undefined
        throw error
      })
    return this.#handle
  }
}
