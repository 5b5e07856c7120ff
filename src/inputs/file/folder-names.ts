import { readdirSync, statSync } from 'node:fs'

/** On the coarsest file system, changes this close together leave a folder with the same time. */
const SAME_STAMP_MILLISECONDS = 2000

interface Listing {
  readonly folder: string
  readonly stamp: string
  readonly firstSeen: number
  /** Made so long after the stamp that any later change shows in it. */
  readonly settled: boolean
  readonly sorted: readonly string[]
}

/** The names in a folder as they are now, without listing a folder of thousands again for each of its files. */
export class FolderNames {
  readonly #milliseconds: () => number
  #last: Listing | undefined

  constructor(milliseconds = (): number => performance.now()) {
    this.#milliseconds = milliseconds
  }

  /** None if the folder cannot be read. */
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
