import { createHash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type { RootDatabase } from 'lmdb'
import { lazyPackage } from '../lib/lazy.js'
import type { Change } from './store.js'

/** Raise it, and migrate, when a stored value changes its shape. docs/state.md describes it. */
export const FORMAT = 1
export const FORMAT_KEY = Buffer.from('format')

export type Database = RootDatabase<Buffer, Buffer>

const lmdb = lazyPackage<typeof import('lmdb')>('lmdb')

export function openDatabase(folder: string, readOnly: boolean): Database {
  // Without overlapping, a commit is on the disk when it resolves.
  return lmdb().open<Buffer, Buffer>({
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

/** LMDB has none of its own. */
export function withChecksum(bytes: Uint8Array): Buffer {
  const value = Buffer.allocUnsafe(4 + bytes.length)
  value.writeUInt32BE(crc32(bytes))
  value.set(bytes, 4)
  return value
}

/** A value without its checksum. Throws if it is damaged. */
export function checked(value: Buffer): Buffer {
  const bytes = value.subarray(4)
  if (bytes.length === 0 || value.readUInt32BE() !== crc32(bytes)) throw new Error('a record fails its checksum')
  return bytes
}

export function encodeRecord({ section, key, value }: Change): Buffer {
  return withChecksum(Buffer.from(JSON.stringify([section, key, value])))
}

export function* checkedRecords(database: Database): Generator<Buffer> {
  for (const { key, value } of database.getRange()) if (!FORMAT_KEY.equals(key)) yield checked(value)
}

export function* recordsOf(database: Database): Generator<Change> {
  for (const json of checkedRecords(database)) {
    const [section, key, value] = JSON.parse(json.toString()) as [string, string, unknown]
    yield { section, key, value }
  }
}
