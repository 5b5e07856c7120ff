import { closeSync, constants, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs'

export interface FileStats {
  readonly size: number
  readonly mtimeMs: number
  readonly ctimeMs: number
  readonly birthtimeMs: number
  /** Zero once the file has been deleted. */
  readonly nlink: number
}

/** A log file that is read by its descriptor, so that a rename has no effect. */
export interface OpenFile {
  /** The device and inode, which do not change when the file is renamed. */
  readonly identity: string
  readonly inode: string
  stat(): FileStats
  /** Returns fewer bytes at the end of the file. */
  read(position: number, length: number): Buffer
  /** Only a compressed file has this. It makes a range available to `read`. Ranges must not move backwards. */
  load?(start: number, end: number): Promise<void>
  close(): void
}

export function openFile(path: string): OpenFile {
  // Without O_NONBLOCK, a named pipe at this path would block the daemon.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK)
  const stats = fstatSync(descriptor, { bigint: true })
  if (!stats.isFile()) {
    closeSync(descriptor)
    throw new Error(stats.isDirectory() ? 'it is a folder; name its files, as with /*.log' : 'it is not a regular file')
  }
  return {
    identity: `${stats.dev}:${stats.ino}`,
    inode: String(stats.ino),
    stat: () => fstatSync(descriptor),
    read(position, length) {
      const buffer = Buffer.allocUnsafe(length)
      return buffer.subarray(0, readSync(descriptor, buffer, 0, length, position))
    },
    close: () => closeSync(descriptor),
  }
}

export function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true })
    return `${dev}:${ino}`
  } catch {
    return undefined
  }
}

export function realPathOf(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path
  }
}

/** Returns the offset of the end of the file, or of the start of its last line if that line is incomplete. */
export function startOfLastLine(file: OpenFile): number {
  const { size } = file.stat()
  const from = Math.max(0, size - 65_536)
  const end = file.read(from, size - from)
  const newline = end.lastIndexOf(0x0a)
  // In little-endian UTF-16, the newline is followed by a zero byte.
  return from + newline + (newline >= 0 && end[newline + 1] === 0 ? 2 : 1)
}
