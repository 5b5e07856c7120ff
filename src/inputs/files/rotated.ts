import { closeSync, readdirSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { fits, type Mark, type OpenFile, openFile } from './mark.js'

export const PACKED = /\.(gz|xz|zst|bz2|lz4|zip)$/i

/** The marked content under another name beside it: the file renamed, or the copy made before it was truncated. */
export function findRotated(mark: Mark, inUse: (identity: string) => boolean): OpenFile | undefined {
  const folder = dirname(mark.realPath)
  const own = basename(mark.realPath)
  const stem = own.replace(/\.[^.]*$/, '')
  for (const name of namesIn(folder).filter((each) => each.startsWith(stem) && each !== own && !PACKED.test(each))) {
    try {
      const file = openFile(join(folder, name))
      // With nothing read yet, every file has the right content.
      if (!inUse(file.identity) && (file.inode === mark.inode || mark.offset > 0) && fits(file.descriptor, mark))
        return file
      closeSync(file.descriptor)
    } catch {
      // Not ours to read, or gone again: so not the one.
    }
  }
  return undefined
}

/** `app.log.1`, `app.log-20260314` and the like that were written to at `since` or later, oldest first. */
export function generationsSince(realPath: string, since: number): string[] {
  const own = basename(realPath)
  return namesIn(dirname(realPath))
    .filter((name) => name.startsWith(own) && /^[-._][-._\d]+$/.test(name.slice(own.length)))
    .map((name) => join(dirname(realPath), name))
    .map((path) => ({ path, written: (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) / 1000 }))
    .filter(({ written }) => written >= since)
    .sort((a, b) => a.written - b.written)
    .map(({ path }) => path)
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
  } catch {
    return []
  }
}
