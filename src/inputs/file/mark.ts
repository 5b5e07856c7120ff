import { createHash } from 'node:crypto'
import { closeSync, constants, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs'

const LEADING_BYTES = 1024
const TRAILING_BYTES = 256

/**
 * Records how far a file has been read, and how to recognise the file again. Its keys are part of the stored format.
 */
export interface Mark {
  /** The name of the input that reads the file. */
  readonly input: string
  /** The path that the glob matched. */
  readonly path: string
  /** The path with symbolic links resolved. Rotated files are looked for in its folder. */
  readonly realPath: string
  /** The device number is omitted, because it can change at a reboot. */
  readonly inode: string
  /** The byte offset of the end of the last complete line. */
  readonly offset: number
  /** A hash of the first bytes and of the bytes just before the offset. It is needed because inodes are reused. */
  readonly digest: string
  /** The file's modification time, in Unix seconds. Later generations of the file are at least this recent. */
  readonly time: number
}

/** Where to start reading. */
export type Start = Omit<Mark, 'inode' | 'digest' | 'time'>

export interface OpenFile {
  readonly descriptor: number
  /** The device and inode, which do not change when the file is renamed. */
  readonly identity: string
  readonly inode: string
  readonly size: number
}

export function openFile(path: string): OpenFile {
  // Without O_NONBLOCK, a named pipe at this path would block the daemon.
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

/** Returns the offset of the end of the file, or of the start of its last line if that line is incomplete. */
export function startOfLastLine({ descriptor, size }: OpenFile): number {
  const from = Math.max(0, size - 65_536)
  const end = readAt(descriptor, from, size - from)
  const newline = end.lastIndexOf(0x0a)
  // In little-endian UTF-16, the newline is followed by a zero byte.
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
