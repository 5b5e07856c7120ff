import { type FileHandle, mkdir, open } from 'node:fs/promises'
import { dirname } from 'node:path'
import { causeOf } from '../../lib/system-error.js'
import type { Sink } from '../queue.js'

export class FileSink implements Sink {
  readonly name: string
  readonly batch = 10_000
  /** One write finishes in each turn of the event loop, so it must hold all that a UDP input reads in a turn. */
  readonly batchBytes = 4 * 1024 * 1024
  readonly #path: string
  #handle: Promise<FileHandle> | undefined
  /**
   * How much of the batch is written. A full disk can accept part of a batch, and a retry must not repeat that part.
   */
  #progress: { readonly batch: readonly Buffer[]; written: number } | undefined

  /** Throws if the file cannot be written, so that the error appears before the first message. */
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
    // Open the file immediately, so that it exists again after a rotation. A failure is reported by the next write.
    this.#file().catch(() => undefined)
  }

  close(): void {
    // A write in flight finishes before the file is closed.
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
