import { createHash } from 'node:crypto'
import { closeSync, constants, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs'

const LEADING_BYTES = 1024
const TRAILING_BYTES = 256

/** How far a file has been read, and how to know it again. */
export interface Mark {
  /** The name of the input that reads it. */
  readonly input: string
  /** As the glob found it. */
  readonly path: string
  /** With links resolved. That is where a rotation leaves it. */
  readonly realPath: string
  /** Without the device, whose number can change at a reboot. */
  readonly inode: string
  /** The end of the last whole line. */
  readonly offset: number
  /** Of the first bytes and of those just before the offset. An inode alone may have been used again. */
  readonly digest: string
  /** When the file had last been written, in Unix seconds. Its later generations are no older. */
  readonly time: number
}

/** Where to start reading. */
export type Start = Omit<Mark, 'inode' | 'digest' | 'time'>

export interface OpenFile {
  readonly descriptor: number
  /** Device and inode: the same under any name. */
  readonly identity: string
  readonly inode: string
  readonly size: number
}

export function openFile(path: string): OpenFile {
  // Without the flag, a named pipe in the file's place would block the daemon.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK)
  const stats = fstatSync(descriptor, { bigint: true })
  if (stats.isFile())
    return { descriptor, identity: `${stats.dev}:${stats.ino}`, inode: String(stats.ino), size: Number(stats.size) }
  closeSync(descriptor)
  throw new Error(stats.isDirectory() ? 'it is a folder; name its files, as with /*.log' : 'it is not a regular file')
}

export function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true })
    return `${dev}:${ino}`
  } catch {
    return undefined
  }
}

export function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length)
  return buffer.subarray(0, readSync(descriptor, buffer, 0, length, position))
}

export function realPathOf(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path
  }
}

/** The end of the file, unless its last line is still being written. */
export function startOfLastLine({ descriptor, size }: OpenFile): number {
  const from = Math.max(0, size - 65_536)
  const end = readAt(descriptor, from, size - from)
  const newline = end.lastIndexOf(0x0a)
  // In little-endian UTF-16, a zero completes the line end.
  return from + newline + (newline >= 0 && end[newline + 1] === 0 ? 2 : 1)
}

export function digestOf(descriptor: number, offset: number): string {
  const trailing = Math.min(offset, TRAILING_BYTES)
  return createHash('sha256')
    .update(readAt(descriptor, 0, Math.min(offset, LEADING_BYTES)))
    .update(readAt(descriptor, offset - trailing, trailing))
    .digest('base64url')
    .slice(0, 22)
}

/** Whether the file still has the content that was read up to the mark. */
export function matchesMark(descriptor: number, mark: Mark): boolean {
  return digestOf(descriptor, mark.offset) === mark.digest
}
