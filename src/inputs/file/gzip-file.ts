import { decompressed } from '../../io/decompress.js'
import { LEADING_BYTES, TRAILING_BYTES } from './mark.js'
import type { FileStats, OpenFile } from './open-file.js'

const EMPTY: Buffer = Buffer.alloc(0)
const COMPRESSED_BYTES_PER_READ = 16_384
/** What is assumed to be left of a file that has outgrown its recorded size. */
const UNKNOWN_REST_BYTES = 2 ** 24

/**
 * Presents a rotated gzip file as its decompressed content, so that offsets and marks are those of the original file.
 * It keeps only the range that is being read, and the bytes that a mark's digest needs.
 */
export class GzipFile implements OpenFile {
  readonly identity: string
  readonly inode: string
  readonly #file: OpenFile
  readonly #stats: FileStats
  readonly #chunks: AsyncGenerator<Buffer>
  readonly #onDamage: (error: unknown) => void
  #head = EMPTY
  #window = EMPTY
  #loaded = 0
  #ended = false

  /** A damaged file ends where the damage begins. */
  constructor(file: OpenFile, onDamage: (error: unknown) => void) {
    const stats = file.stat()
    this.identity = file.identity
    this.inode = file.inode
    this.#file = file
    // The last four bytes hold the original size, modulo 4 GiB. It serves as an estimate until the end has been read.
    this.#stats = { ...stats, size: stats.size < 4 ? 0 : file.read(stats.size - 4, 4).readUInt32LE() }
    this.#chunks = decompressed(chunksOf(file))
    this.#onDamage = onDamage
  }

  stat(): FileStats {
    const { size } = this.#stats
    const estimate = this.#loaded > size ? this.#loaded + UNKNOWN_REST_BYTES : Math.max(size, 1)
    return { ...this.#stats, size: this.#ended ? this.#loaded : estimate }
  }

  read(position: number, length: number): Buffer {
    const at = position - (this.#loaded - this.#window.length)
    return at < 0 ? this.#head.subarray(position, position + length) : this.#window.subarray(at, at + length)
  }

  async load(start: number, end: number): Promise<void> {
    while (!this.#ended && this.#loaded <= end) {
      const { value: chunk } = await this.#chunks.next().catch((error: unknown) => {
        this.#onDamage(error)
        return { value: undefined }
      })
      if (chunk) this.#append(chunk, start - TRAILING_BYTES)
      else this.#ended = true
    }
  }

  close(): void {
    this.#file.close()
  }

  #append(chunk: Buffer, keepFrom: number): void {
    if (this.#loaded < LEADING_BYTES) this.#head = Buffer.concat([this.#head, chunk.subarray(0, LEADING_BYTES)])
    const windowStart = this.#loaded - this.#window.length
    this.#window = Buffer.concat([this.#window.subarray(Math.max(0, keepFrom - windowStart)), chunk])
    this.#loaded += chunk.length
  }
}

async function* chunksOf(file: OpenFile): AsyncGenerator<Buffer> {
  for (let position = 0; ; ) {
    const chunk = file.read(position, COMPRESSED_BYTES_PER_READ)
    if (chunk.length === 0) return
    position += chunk.length
    yield chunk
  }
}
