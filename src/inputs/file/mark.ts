import { createHash } from 'node:crypto'
import type { OpenFile } from './open-file.js'

export const LEADING_BYTES = 1024
export const TRAILING_BYTES = 256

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
  /** When the file was created, in milliseconds. It tells files apart that had the same inode, if none has been read. */
  readonly created?: number
  /** The byte offset of the end of the last complete line. */
  readonly offset: number
  /** A hash of the first bytes and of the bytes just before the offset. It is needed because inodes are reused. */
  readonly digest: string
  /** The file's modification time, in Unix seconds. Later generations of the file are at least this recent. */
  readonly time: number
  /** The date in the name of the newest rotated file that is older than this file, such as `20260314-160000`. */
  readonly previous?: string | undefined
  /** Set at offset 0 if the file is not empty, so that a copy of it, or its compressed version, can be recognised. */
  readonly unread?: Pick<Mark, 'offset' | 'digest'>
  /** Set once the file has been deleted or rotated away, and read to its end. */
  readonly complete?: true
}

/** Where to start reading. */
export type Start = Pick<Mark, 'input' | 'path' | 'realPath' | 'offset' | 'previous'>

export function digestOf(file: OpenFile, offset: number): string {
  const trailing = Math.min(offset, TRAILING_BYTES)
  return createHash('sha256')
    .update(file.read(0, Math.min(offset, LEADING_BYTES)))
    .update(file.read(offset - trailing, trailing))
    .digest('base64url')
    .slice(0, 22)
}

export function markAt(file: OpenFile, { input, path, realPath, offset, previous }: Start): Mark {
  const { mtimeMs, birthtimeMs: created } = file.stat()
  const digest = digestOf(file, offset)
  return { input, path, realPath, inode: file.inode, created, offset, digest, time: mtimeMs / 1000, previous }
}

/** Adds the digest of the file's first bytes to a mark at offset 0, whose own digest matches every file. */
export function withUnread(mark: Mark, file: OpenFile): Mark {
  // A compressed file is not copied again, so its inode identifies it.
  const offset = mark.offset > 0 || file.load ? 0 : Math.min(file.stat().size, LEADING_BYTES)
  return offset === 0 ? mark : { ...mark, unread: { offset, digest: digestOf(file, offset) } }
}

/** Returns the mark to compare a file's content with. Reading must still resume from the given mark. */
export function contentMarkOf(mark: Mark): Mark {
  return { ...mark, ...mark.unread }
}

/** Whether this is the very file that the mark was made in. */
export function isMarkedFile(file: OpenFile, { inode, created }: Mark): boolean {
  return file.inode === inode && (created === undefined || created === file.stat().birthtimeMs)
}

/** Whether the file still has the content that was read up to the mark. */
export function matchesMark(file: OpenFile, mark: Mark): boolean {
  return digestOf(file, mark.offset) === mark.digest
}
