import { mkdirSync } from 'node:fs'
import { causeOf } from '../lib/system-error.js'
import { TimeSlicer } from '../lib/time-slicer.js'
import { lockFolder } from './folder-lock.js'
import { commit, openChecked, requireRoom } from './lmdb-folder.js'
import { type Database, encodeRecord, keyOfRecord, recordsOf } from './records.js'
import type { Change, Store } from './store.js'

/** The embedded store: an LMDB folder that one daemon uses exclusively. */
export class LmdbStore implements Store {
  readonly name: string
  readonly #database: Database
  readonly #unlock: () => void
  readonly #slicer = new TimeSlicer()

  /** Locks and opens the store. An unusable store is left unchanged. */
  static async open(folder: string): Promise<LmdbStore> {
    let unlock: (() => void) | undefined
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 })
      unlock = await lockFolder(folder)
      return new LmdbStore(folder, await openChecked(folder), unlock)
    } catch (error) {
      unlock?.()
      throw new Error(`cannot use the state in ${folder}: ${causeOf(error)}`)
    }
  }

  private constructor(folder: string, database: Database, unlock: () => void) {
    this.name = folder
    this.#database = database
    this.#unlock = unlock
  }

  read(): Iterable<Change> {
    return recordsOf(this.#database)
  }

  async write(changes: readonly Change[]): Promise<void> {
    const database = this.#database
    const records = await this.#slicer.map(
      changes,
      (change) => [keyOfRecord(change), change.value === undefined ? undefined : encodeRecord(change)] as const,
    )
    requireRoom(
      this.name,
      records.reduce((sum, [, record]) => sum + 2 * (record?.length ?? 0), 0),
    )
    await commit(
      database.batch(() => {
        for (const [key, record] of records) void (record ? database.put(key, record) : database.remove(key))
      }),
    )
  }

  async close(): Promise<void> {
    await this.#database.close()
    this.#unlock()
  }
}
