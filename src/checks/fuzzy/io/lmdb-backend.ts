import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { causeOf } from '../../../lib/system-error.js'
import { commit, openChecked, requireRoom } from '../../../state/lmdb-folder.js'
import { checked, type Database, withChecksum } from '../../../state/records.js'
import type { HashBackend, StoredHash, Update } from '../storage.js'
import { decodeHash, encodeHash } from './hash-record.js'

/** The length of the change log. A process that has missed more changes than this reloads every hash. */
const CHANGES_KEPT = 100_000
/** Key prefixes: `h` is followed by a hash's digest, and `l` by the sequence number of a change. */
const [HASH, CHANGE] = [Buffer.from('h'), Buffer.from('l')]
const [AFTER_HASHES, AFTER_CHANGES] = [Buffer.from('i'), Buffer.from('m')]

/** Stores hashes in LMDB. A log of recent changes lets a command add hashes while a daemon uses the same folder. */
export class LmdbBackend implements HashBackend {
  readonly name: string
  readonly #database: Database
  #seen = 0

  static existsIn(state: string): boolean {
    return existsSync(join(state, 'fuzzy', 'data.mdb'))
  }

  /** `state` is the daemon's state folder. */
  static async open(state: string, readOnly = false): Promise<LmdbBackend> {
    const folder = join(state, 'fuzzy')
    try {
      return new LmdbBackend(folder, await openChecked(folder, readOnly))
    } catch (error) {
      throw new Error(`cannot use the hashes in ${folder}: ${causeOf(error)}`)
    }
  }

  private constructor(folder: string, database: Database) {
    this.name = folder
    this.#database = database
  }

  async update(updates: readonly Update[]): Promise<void> {
    const database = this.#database
    requireRoom(this.name, 8192 * updates.length)
    await commit(
      database.transaction(() => {
        let number = this.#lastChange()
        for (const { digest, apply } of updates) {
          const hash = apply(this.#get(digest))
          if (hash) database.putSync(Buffer.concat([HASH, digest]), withChecksum(encodeHash(hash)))
          else database.removeSync(Buffer.concat([HASH, digest]))
          database.putSync(changeKey(++number), withChecksum(digest))
          if (number > CHANGES_KEPT) database.removeSync(changeKey(number - CHANGES_KEPT))
        }
      }),
    )
  }

  *all(): Generator<StoredHash> {
    this.#database.resetReadTxn()
    this.#seen = this.#lastChange()
    for (const { key, value } of this.#database.getRange({ start: HASH, end: AFTER_HASHES }))
      yield decodeHash(key.subarray(1), checked(value))
  }

  changes(): (readonly [Uint8Array, StoredHash | undefined])[] | undefined {
    this.#database.resetReadTxn()
    const last = this.#lastChange()
    if (last - this.#seen > CHANGES_KEPT) return undefined
    const changes =
      last === this.#seen
        ? []
        : [...this.#database.getRange({ start: changeKey(this.#seen + 1), end: changeKey(last + 1) })]
    this.#seen = last
    return changes.map(({ value }) => checked(value)).map((digest) => [digest, this.#get(digest)])
  }

  count(): number {
    // Counting the hashes would read them all, so subtract the change log and the format record from the total.
    const { entryCount } = this.#database.getStats() as { entryCount: number }
    return Math.max(0, entryCount - Math.min(this.#lastChange(), CHANGES_KEPT) - 1)
  }

  close(): Promise<void> {
    return this.#database.close()
  }

  #get(digest: Uint8Array): StoredHash | undefined {
    const value = this.#database.get(Buffer.concat([HASH, digest]))
    return value && decodeHash(digest, checked(value))
  }

  #lastChange(): number {
    const [key] = this.#database.getKeys({ start: AFTER_CHANGES, end: CHANGE, reverse: true, limit: 1 })
    return key?.readUIntBE(1, 6) ?? 0
  }
}

function changeKey(number: number): Buffer {
  const key = Buffer.alloc(7, CHANGE)
  key.writeUIntBE(number, 1, 6)
  return key
}
