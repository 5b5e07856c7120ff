import { execFile } from 'node:child_process'
import { accessSync, constants, existsSync, mkdirSync, statfsSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { packageFile } from '../core/package-file.js'
import { causeOf } from '../core/system-error.js'
import { lockFolder } from './folder-lock.js'
import { type Database, encodeRecord, FORMAT, FORMAT_KEY, keyOfRecord, openDatabase, recordsOf } from './records.js'
import type { Change, Store } from './store.js'

/** With less, LMDB may crash as it makes its files, and reports a full disk as an I/O error. */
const LEAST_FREE_BYTES = 256 * 1024
const PROBE_MILLISECONDS = 120_000

/** The embedded store: a folder that one daemon has to itself. */
export class LmdbStore implements Store {
  readonly name: string
  readonly #database: Database
  readonly #unlock: () => void

  /** Changes nothing in a store that it cannot use. */
  static async open(folder: string): Promise<LmdbStore> {
    let unlock: (() => void) | undefined
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 })
      unlock = await lockFolder(folder)
      requireRoom(folder, 0)
      await probe(folder)
      const database = openDatabase(folder, false)
      if (!database.doesExist(FORMAT_KEY)) database.putSync(FORMAT_KEY, Buffer.from(String(FORMAT)))
      return new LmdbStore(folder, database, unlock)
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
    const records = changes.map(
      (change) => [keyOfRecord(change), change.value === undefined ? undefined : encodeRecord(change)] as const,
    )
    requireRoom(
      this.name,
      records.reduce((sum, [, record]) => sum + 2 * (record?.length ?? 0), 0),
    )
    try {
      await database.batch(() => {
        for (const [key, record] of records) void (record ? database.put(key, record) : database.remove(key))
      })
    } catch (error) {
      // The cause comes as a second promise, which must not go unhandled.
      await (error as { commitError?: Promise<unknown> }).commitError
      throw error
    }
  }

  async close(): Promise<void> {
    await this.#database.close()
    this.#unlock()
  }
}

function requireRoom(folder: string, bytes: number): void {
  const { bavail, bfree, blocks, bsize } = statfsSync(folder)
  const free = (process.getuid?.() === 0 ? bfree : bavail) * bsize
  // Some file systems report no size at all.
  if (blocks > 0 && free < LEAST_FREE_BYTES + bytes) throw new Error('the disk is full (no space left on device)')
}

async function probe(folder: string): Promise<void> {
  const data = join(folder, 'data.mdb')
  if (!existsSync(data)) return
  accessSync(data, constants.R_OK | constants.W_OK)
  const program = packageFile('dist/state/probe.js')
  // LMDB would take an empty file for a new store.
  const fault =
    statSync(data).size === 0
      ? 'it is damaged (data.mdb is empty)'
      : await promisify(execFile)(process.execPath, [program, folder], { timeout: PROBE_MILLISECONDS }).then(
          ({ stdout }) => stdout,
          ({ signal, code }: { signal?: string; code?: unknown }) =>
            `it is damaged (reading it ends in ${signal ?? code})`,
        )
  if (fault) throw new Error(`${fault}. Nothing was changed. Restore it from a backup, or move it away to start afresh`)
}
