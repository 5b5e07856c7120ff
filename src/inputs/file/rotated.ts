import { closeSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { FolderNames } from './folder-names.js'
import { type Mark, matchesMark, type OpenFile, openFile } from './mark.js'

export const COMPRESSED = /\.(gz|xz|zst|bz2|lz4|zip)$/i

/** Finds the rotated versions of a file in its folder. */
export class RotatedFiles {
  readonly #names = new FolderNames()

  /** Finds the marked content under another name: the renamed file, or the copy made before the file was truncated. */
  find(mark: Mark, inUse: (identity: string) => boolean): OpenFile | undefined {
    const [folder, own] = [dirname(mark.realPath), basename(mark.realPath)]
    const names = this.#names.startingWith(folder, own.replace(/\.[^.]*$/, ''))
    for (const name of names.filter((each) => each !== own && !COMPRESSED.test(each))) {
      try {
        const file = openFile(join(folder, name))
        // At offset 0 the digest matches every file, so the inode must match.
        if (
          !inUse(file.identity) &&
          (file.inode === mark.inode || mark.offset > 0) &&
          matchesMark(file.descriptor, mark)
        )
          return file
        closeSync(file.descriptor)
      } catch {
        // The file is unreadable or has been deleted, so skip it.
      }
    }
    return undefined
  }

  /** Lists the rotated files, such as `app.log.1` or `app.log-20260314`, modified at or after `since`, oldest first. */
  generationsSince(realPath: string, since: number): { path: string; written: number }[] {
    const [folder, own] = [dirname(realPath), basename(realPath)]
    return this.#names
      .startingWith(folder, own)
      .filter((name) => /^[-._][-._\d]+$/.test(name.slice(own.length)))
      .map((name) => join(folder, name))
      .map((path) => ({ path, written: writtenAt(path) }))
      .filter(({ written }) => written >= since)
      .sort((a, b) => a.written - b.written)
  }

  /** Returns the latest modification time among the rotated versions of these files, or 0 if there are none. */
  lastWritten(realPaths: readonly string[]): number {
    return realPaths
      .flatMap((path) => this.generationsSince(path, 0))
      .reduce((latest, { written }) => Math.max(latest, written), 0)
  }
}

/** Returns the modification time in Unix seconds, or 0 if the file is missing or inaccessible. */
function writtenAt(path: string): number {
  try {
    return statSync(path).mtimeMs / 1000
  } catch {
    return 0
  }
}
