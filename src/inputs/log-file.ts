import { createReadStream, fstatSync, openSync, type Stats, statSync } from 'node:fs'
import { Socket } from 'node:net'
import { causeOf } from '../core/system-error.js'
import { decompressed } from './decompress.js'

/** A file, or standard input, that is read once from start to end. */
export interface LogFile {
  /** The path as given, or `stdin`. */
  readonly name: string
  /** On disk. Unknown for a pipe. */
  readonly size: number | undefined
  /** Unix seconds. */
  readonly writtenAt: number
  bytesRead: number
  /** Its content, unpacked if it is gzip. */
  chunks(): AsyncIterable<Buffer>
}

// Archives and container images stamp their files with 1970, 1980 or 1985.
const EARLIEST_REAL_MTIME = Date.UTC(2000, 0)

/** Fails at once for a file that cannot be there, so that nothing is half done. `-` is standard input. */
export function openLogFile(path: string): LogFile {
  const name = path === '-' ? 'stdin' : path
  const stats = statsOf(path)
  const file: LogFile = {
    name,
    size: stats.isFile() ? stats.size : undefined,
    writtenAt: (stats.isFile() && stats.mtimeMs > EARLIEST_REAL_MTIME ? stats.mtimeMs : Date.now()) / 1000,
    bytesRead: 0,
    chunks: () => decompressed(rawChunks()),
  }
  async function* rawChunks(): AsyncGenerator<Buffer> {
    for await (const chunk of streamOf(path, stats)) {
      file.bytesRead += chunk.length
      yield chunk
    }
  }
  return file
}

function statsOf(path: string): Stats {
  try {
    const stats = path === '-' ? fstatSync(0) : statSync(path)
    if (stats.isDirectory()) throw new Error('it is a folder; name the files in it')
    return stats
  } catch (error) {
    throw new Error(`cannot read ${path}: ${causeOf(error)}`)
  }
}

function streamOf(path: string, stats: Stats): AsyncIterable<Buffer> {
  if (path === '-') return process.stdin
  // A file stream would wait for a pipe on a worker thread, which keeps the process from exiting.
  return stats.isFIFO() ? new Socket({ fd: openSync(path, 'r'), writable: false }) : createReadStream(path)
}
