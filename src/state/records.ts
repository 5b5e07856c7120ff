import { hash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type { RootDatabase } from 'lmdb'
import { lazyPackage } from '../lib/lazy.js'
import { type Change, Serialized } from './store.js'

/**
 * The version of the format in docs/state.md. Increase it and add a migration when a stored value changes its shape.
 */
export const FORMAT = 1
export const FORMAT_KEY = Buffer.from('format')

export type Database = RootDatabase<Buffer, Buffer>

const lmdb = lazyPackage<typeof import('lmdb')>('lmdb')

export function openDatabase(folder: string, readOnly: boolean): Database {
  // With `overlappingSync` off, a commit is on disk when its promise resolves.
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

/** Hashes the key, because LMDB limits the length of keys and ours contain text that senders choose. */
export function keyOfRecord({ section, key }: Change): Buffer {
  // A digest as text is three times as quick to get as one in a buffer of its own.
  return Buffer.from(hash('sha256', JSON.stringify([section, key]), 'binary').slice(0, 16), 'binary')
}

/** Prepends a CRC-32, because LMDB has no checksums. */
export function withChecksum(bytes: Uint8Array): Buffer {
  const value = Buffer.allocUnsafe(4 + bytes.length)
  value.writeUInt32BE(crc32(bytes))
  value.set(bytes, 4)
  return value
}

/** Verifies and removes a value's checksum. Throws if the value is damaged. */
export function checked(value: Buffer): Buffer {
  const bytes = value.subarray(4)
  if (bytes.length === 0 || value.readUInt32BE() !== crc32(bytes)) throw new Error('a record fails its checksum')
  return bytes
}

export function encodeRecord({ section, key, value }: Change): Buffer {
  const json = value instanceof Serialized ? value.json : JSON.stringify(value)
  return withChecksum(Buffer.from(`[${JSON.stringify(section)},${JSON.stringify(key)},${json}]`))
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
