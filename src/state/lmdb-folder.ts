import { execFile } from 'node:child_process'
import { accessSync, constants, existsSync, mkdirSync, statfsSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { packageFile } from '../lib/package-file.js'
import { type Database, FORMAT, FORMAT_KEY, openDatabase } from './records.js'

/** With less free space, LMDB may crash while it creates its files, and it reports a full disk as an I/O error. */
const LEAST_FREE_BYTES = 256 * 1024
const PROBE_MILLISECONDS = 120_000

/** Opens or creates the database in a folder. An unusable database is left unchanged. */
export async function openChecked(folder: string, readOnly = false): Promise<Database> {
  if (!readOnly) {
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    requireRoom(folder, 0)
  }
  await probe(folder, readOnly)
  const database = openDatabase(folder, readOnly)
  if (!readOnly && !database.doesExist(FORMAT_KEY)) database.putSync(FORMAT_KEY, Buffer.from(String(FORMAT)))
  return database
}

export async function commit(transaction: Promise<unknown>): Promise<void> {
  try {
    await transaction
  } catch (error) {
    // LMDB reports the cause through a second promise, whose rejection must be handled.
    await (error as { commitError?: Promise<unknown> }).commitError
    throw error
  }
}

export function requireRoom(folder: string, bytes: number): void {
  const { bavail, bfree, blocks, bsize } = statfsSync(folder)
  const free = (process.getuid?.() === 0 ? bfree : bavail) * bsize
  // Some file systems report no size at all.
  if (blocks > 0 && free < LEAST_FREE_BYTES + bytes) throw new Error('the disk is full (no space left on device)')
}

async function probe(folder: string, readOnly: boolean): Promise<void> {
  const data = join(folder, 'data.mdb')
  if (!existsSync(data)) return
  accessSync(data, readOnly ? constants.R_OK : constants.R_OK | constants.W_OK)
  const program = packageFile('dist/state/probe.js')
  // LMDB would treat an empty file as a new store.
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
