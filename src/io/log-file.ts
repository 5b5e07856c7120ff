import { type BigIntStats, closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs'
import { Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { ReadError } from '../lib/system-error.js'
import { decompressed } from './decompress.js'

/** A file, or standard input, that is read once from start to end. */
export interface LogFile {
  /** The path as given, or `stdin`. */
  readonly name: string
  /** The size on disk in bytes, or undefined for a pipe. */
  readonly size: number | undefined
  /** The modification time in Unix seconds. */
  readonly writtenAt: number
  /** Whether `chunks` can be called again. */
  readonly rereadable: boolean
  bytesRead: number
  /** Yields the content, decompressed if it is gzip. Throws a ReadError on failure. */
  chunks(): AsyncIterable<Buffer>
}

/** Larger chunks are slower: their text no longer fits V8's young generation. */
const CHUNK_BYTES = 120 * 1024

// Archives and container images stamp their files with 1970, 1980 or 1985.
const EARLIEST_REAL_MTIME = Date.UTC(2000, 0)

/** Throws immediately for a missing file or a folder, before any work is done. `-` means standard input. */
export function openLogFile(path: string): LogFile {
  const name = path === '-' ? 'stdin' : path
  const stats = statsOf(path)
  const file: LogFile = {
    name,
    size: stats.isFile() ? Number(stats.size) : undefined,
    writtenAt: (stats.isFile() && stats.mtimeMs > EARLIEST_REAL_MTIME ? Number(stats.mtimeMs) : Date.now()) / 1000,
    rereadable: stats.isFile() && !/^(-$|\/dev\/|\/proc\/)/.test(path),
    bytesRead: 0,
    async *chunks() {
      try {
        yield* decompressed(rawChunks())
      } catch (error) {
        throw new ReadError(name, error)
      }
    },
  }
  async function* rawChunks(): AsyncGenerator<Buffer> {
    file.bytesRead = 0
    for await (const chunk of streamOf(path, stats)) {
      file.bytesRead += chunk.length
      yield chunk
    }
  }
  return file
}

function statsOf(path: string): BigIntStats {
  try {
    // `bigint` avoids a Node bug: after a plain stat of a pipe, the next import does not follow pnpm's symlinks.
    const stats = path === '-' ? fstatSync(0, { bigint: true }) : statSync(path, { bigint: true })
    if (stats.isDirectory()) throw new Error('it is a folder; name the files in it')
    return stats
  } catch (error) {
    throw new ReadError(path, error)
  }
}

async function* streamOf(path: string, stats: BigIntStats): AsyncGenerator<Buffer> {
  if (path === '-') yield* stats.isFile() ? chunksOfFile(0) : process.stdin
  else if (stats.isFile()) yield* chunksOfFile(openSync(path, 'r'))
  // A file stream would wait for a pipe on a worker thread, which keeps the process from exiting.
  else if (stats.isFIFO()) yield* new Socket({ fd: openSync(path, 'r'), writable: false })
  else yield* createReadStream(path)
}

/** Reads synchronously, because a regular file never blocks and direct reads use half the CPU of a stream. */
async function* chunksOfFile(descriptor: number): AsyncGenerator<Buffer> {
  try {
    let rest: Buffer = Buffer.alloc(0)
    for (let count = 1; ; count++) {
      const buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES)
      const length = rest.copy(buffer) + readSync(descriptor, buffer, rest.length, CHUNK_BYTES - rest.length, null)
      if (length === 0) return
      // As an optimisation, each chunk ends at a line end, so that lines need not be joined across chunks.
      const end = length < CHUNK_BYTES ? length : buffer.lastIndexOf(0x0a) + 1 || length
      rest = buffer.subarray(end, length)
      yield buffer.subarray(0, end)
      // Yield to the event loop, so that timers and signal handlers can run.
      if (count % 8 === 0) await nextTurn()
    }
  } finally {
    if (descriptor !== 0) closeSync(descriptor)
  }
}
