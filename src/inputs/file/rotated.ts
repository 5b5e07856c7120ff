import { closeSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { FolderNames } from './folder-names.js'
import { type Mark, matchesMark, type OpenFile, openFile } from './mark.js'

export const COMPRESSED = /\.(gz|xz|zst|bz2|lz4|zip)$/i

/** Finds what a rotation has left beside a file. */
export class RotatedFiles {
  readonly #names = new FolderNames()

  /** The marked content under another name: the file renamed, or the copy made before it was truncated. */
  find(mark: Mark, inUse: (identity: string) => boolean): OpenFile | undefined {
    const [folder, own] = [dirname(mark.realPath), basename(mark.realPath)]
    const names = this.#names.startingWith(folder, own.replace(/\.[^.]*$/, ''))
    for (const name of names.filter((each) => each !== own && !COMPRESSED.test(each))) {
      try {
        const file = openFile(join(folder, name))
        // With nothing read yet, every file has the right content.
        if (
          !inUse(file.identity) &&
          (file.inode === mark.inode || mark.offset > 0) &&
          matchesMark(file.descriptor, mark)
        )
          return file
        closeSync(file.descriptor)
      } catch {
        // Not ours to read, or gone again: so not the one.
      }
    }
    return undefined
  }

  /** `app.log.1`, `app.log-20260314` and the like that were written to at `since` or later, oldest first. */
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

  /** When any generation of these files was last written, by their file system's clock. 0 if they have none. */
  lastWritten(realPaths: readonly string[]): number {
    return realPaths
      .flatMap((path) => this.generationsSince(path, 0))
      .reduce((latest, { written }) => Math.max(latest, written), 0)
  }
}

/** 0 if it is gone, or cannot be looked at. */
function writtenAt(path: string): number {
  try {
    return statSync(path).mtimeMs / 1000
  } catch {
    return 0
  }
}
