import { createHash } from 'node:crypto'
import { createRequire } from 'node:module'
import { crc32 } from 'node:zlib'
import type { RootDatabase } from 'lmdb'
import type { Change } from './store.js'

/** Raise it, and migrate, when a stored value changes its shape. docs/state.md describes it. */
export const FORMAT = 1
export const FORMAT_KEY = Buffer.from('format')

export type Database = RootDatabase<Buffer, Buffer>

export function openDatabase(folder: string, readOnly: boolean): Database {
  const { open } = createRequire(import.meta.url)('lmdb') as typeof import('lmdb')
  // Without overlapping, a commit is on the disk when it resolves.
  return open<Buffer, Buffer>({
    path: folder,
    noSubdir: false,
    encoding: 'binary',
    keyEncoding: 'binary',
    overlappingSync: false,
    eventTurnBatching: false,
    readOnly,
  })
}

/** A digest, because LMDB limits the length of a key and outsiders choose ours. */
export function keyOfRecord({ section, key }: Change): Buffer {
  return createHash('sha256')
    .update(JSON.stringify([section, key]))
    .digest()
    .subarray(0, 16)
}

/** With a checksum before the JSON, because LMDB has none. */
export function encodeRecord({ section, key, value }: Change): Buffer {
  const record = Buffer.from(`....${JSON.stringify([section, key, value])}`)
  record.writeUInt32BE(crc32(record.subarray(4)))
  return record
}

/** The JSON of each record. Throws at one that is damaged. */
export function* checkedRecords(database: Database): Generator<Buffer> {
  for (const entry of database.getRange()) {
    if (FORMAT_KEY.equals(entry.key)) continue
    const json = entry.value.subarray(4)
    if (json.length === 0 || entry.value.readUInt32BE() !== crc32(json)) throw new Error('a record fails its checksum')
    yield json
  }
}

export function* recordsOf(database: Database): Generator<Change> {
  for (const json of checkedRecords(database)) {
    const [section, key, value] = JSON.parse(json.toString()) as [string, string, unknown]
    yield { section, key, value }
  }
}
