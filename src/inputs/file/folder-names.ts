import { readdirSync, statSync } from 'node:fs'

/** The coarsest timestamp resolution of a file system. Changes closer together may not change a folder's timestamp. */
const SAME_STAMP_MILLISECONDS = 2000

interface Listing {
  readonly folder: string
  readonly stamp: string
  readonly firstSeen: number
  /** Whether the listing was made long enough after the stamp that any later change must alter the stamp. */
  readonly settled: boolean
  readonly sorted: readonly string[]
}

/**
 * Caches a folder's listing while the folder is unchanged, so that a large folder is not listed again for each file.
 */
export class FolderNames {
  readonly #milliseconds: () => number
  #last: Listing | undefined

  constructor(milliseconds = (): number => performance.now()) {
    this.#milliseconds = milliseconds
  }

  /** Returns an empty array if the folder cannot be read. */
  startingWith(folder: string, prefix: string): string[] {
    const sorted = this.#sorted(folder)
    let [first, end] = [0, sorted.length]
    while (first < end) {
      const middle = (first + end) >> 1
      if ((sorted[middle] as string) < prefix) first = middle + 1
      else end = middle
    }
    while (sorted[end]?.startsWith(prefix)) end++
    return sorted.slice(first, end)
  }

  #sorted(folder: string): readonly string[] {
    try {
      const { ino, ctimeNs } = statSync(folder, { bigint: true })
      const [stamp, now] = [`${ino} ${ctimeNs}`, this.#milliseconds()]
      const same = this.#last?.folder === folder && this.#last.stamp === stamp ? this.#last : undefined
      if (same?.settled) return same.sorted
      const firstSeen = same?.firstSeen ?? now
      const settled = now - firstSeen > SAME_STAMP_MILLISECONDS
      this.#last = { folder, stamp, firstSeen, settled, sorted: readdirSync(folder).sort() }
      return this.#last.sorted
    } catch {
      return []
    }
  }
}
