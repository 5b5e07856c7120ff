import { statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { FolderNames } from './folder-names.js'
import { GzipFile } from './gzip-file.js'
import { isMarkedFile, LEADING_BYTES, type Mark, matchesMark } from './mark.js'
import { type OpenFile, openFile } from './open-file.js'

export const COMPRESSED = /\.(gz|xz|zst|bz2|lz4|zip)$/i
const SUFFIX = /^[-._](?<number>[-._\d]+?)(?:\.gz)?$/
/** A date that sorts as text, as the kubelet and logrotate's `dateext` write it. */
const DATE = /^20\d\d-?[01]\d-?[0-3]\d/
/** Some programs round a file's modification time down to the second when they compress it. */
const ROUNDING_SECONDS = 1

/** An earlier version of a log file, such as `app.log.1`, `app.log-20260314` or `0.log.20260314-160000.gz`. */
export interface Generation {
  readonly path: string
  readonly compressed: boolean
  /** The date in the file's name, if it has one. */
  readonly date: string | undefined
  /** The modification time in Unix seconds. The kubelet sets it anew when it compresses the file. */
  readonly written: number
}

/** A rotated file that holds a mark's content. */
export interface Found {
  readonly file: OpenFile
  readonly date?: string | undefined
}

type InUse = (identity: string) => boolean

/** Finds the rotated versions of a file in its folder. */
export class RotatedFiles {
  readonly #names = new FolderNames()
  readonly #onDamage: (path: string, error: unknown) => void

  constructor(onDamage: (path: string, error: unknown) => void) {
    this.#onDamage = onDamage
  }

  open(path: string): OpenFile {
    const file = openFile(path)
    return path.endsWith('.gz') ? new GzipFile(file, (error) => this.#onDamage(path, error)) : file
  }

  /** Finds the marked content under another name: the renamed file, or the copy made before the file was truncated. */
  find(mark: Mark, inUse: InUse): Found | undefined {
    const [folder, own] = [dirname(mark.realPath), basename(mark.realPath)]
    const names = this.#names.startingWith(folder, own.replace(/\.[^.]*$/, ''))
    for (const name of names.filter((each) => each !== own && !COMPRESSED.test(each))) {
      const file = this.#openCandidate(join(folder, name), mark, inUse)
      if (file && matchesMark(file, mark)) return { file, date: dateIn(name.slice(own.length)) }
      file?.close()
    }
    return undefined
  }

  /** Like `find`, but searches only the generations since the mark. Gzip files are decompressed up to the mark. */
  async findGeneration(mark: Mark, inUse: InUse): Promise<Found | undefined> {
    for (const { path, date } of this.generationsAt(mark)) {
      const file = this.#openCandidate(path, mark, inUse)
      await file?.load?.(mark.offset, Math.max(mark.offset, LEADING_BYTES))
      if (file && matchesMark(file, mark)) return { file, date }
      file?.close()
    }
    return undefined
  }

  /** Lists the rotated files that are recent enough to be the marked file, oldest first. */
  generationsAt({ realPath, time }: Mark): Generation[] {
    return this.generationsSince(realPath, time - ROUNDING_SECONDS)
  }

  /** Lists the rotated files that were modified at or after `since`, oldest first. */
  generationsSince(realPath: string, since: number): Generation[] {
    const [folder, own] = [dirname(realPath), basename(realPath)]
    const names = this.#names.startingWith(folder, own)
    const generations = names
      // While a file is being compressed, both versions exist, and only the original is whole.
      .filter(
        (name) => SUFFIX.test(name.slice(own.length)) && !(name.endsWith('.gz') && names.includes(name.slice(0, -3))),
      )
      .map((name): Generation => {
        const path = join(folder, name)
        return {
          path,
          compressed: name.endsWith('.gz'),
          date: dateIn(name.slice(own.length)),
          written: writtenAt(path),
        }
      })
      .filter(({ written }) => written >= since)
    const dated = generations.every(({ date }) => date !== undefined)
    // The names are sorted already.
    return dated ? generations : generations.sort((a, b) => a.written - b.written)
  }

  /** Returns the latest date in the names of a file's rotated versions. */
  latestDate(realPath: string): string | undefined {
    const own = basename(realPath)
    const names = this.#names.startingWith(dirname(realPath), own)
    return names.flatMap((name) => dateIn(name.slice(own.length)) ?? []).at(-1)
  }

  /** Returns the latest modification time among the rotated versions of these files, or 0 if there are none. */
  lastWritten(realPaths: readonly string[]): number {
    return realPaths
      .flatMap((path) => this.generationsSince(path, 0))
      .reduce((latest, { written }) => Math.max(latest, written), 0)
  }

  #openCandidate(path: string, mark: Mark, inUse: InUse): OpenFile | undefined {
    try {
      const file = this.open(path)
      // At offset 0 the digest matches every file, so it must be the same file.
      if (!inUse(file.identity) && (mark.offset > 0 || isMarkedFile(file, mark))) return file
      file.close()
    } catch {
      // The file is unreadable or has been deleted, so skip it.
    }
    return undefined
  }
}

function dateIn(suffix: string): string | undefined {
  const number = SUFFIX.exec(suffix)?.groups?.number
  return number !== undefined && DATE.test(number) ? number : undefined
}

/** Returns the modification time in Unix seconds, or 0 if the file is missing or inaccessible. */
function writtenAt(path: string): number {
  try {
    return statSync(path).mtimeMs / 1000
  } catch {
    return 0
  }
}
