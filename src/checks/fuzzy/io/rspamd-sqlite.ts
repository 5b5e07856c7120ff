import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import sqlite from 'node-sqlite3-wasm'
import { messageOf } from '../../../lib/text.js'
import { SHINGLES } from '../../../similarity/shingler.js'
import { DIGEST_BYTES } from '../hash.js'
import type { StoredHash } from '../storage.js'

/** Rspamd gives each shingle to the last digest added with it, so older digests may have gaps, which stay 0. */
const QUERY = `
  SELECT CAST(digest AS BLOB) AS digest, flag, value, time,
    (SELECT group_concat(number || ' ' || value, ' ') FROM shingles WHERE digest_id = digests.id) AS shingles
  FROM digests`

interface Row {
  readonly digest: Uint8Array | null
  readonly flag: number
  readonly value: number | bigint
  readonly time: number
  readonly shingles: string | null
}

/** Yields the hashes in an Rspamd SQLite storage. It reads a copy, because even a read changes the files. */
export function* hashesInSqlite(path: string): Generator<StoredHash> {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const copy = join(folder, 'fuzzy.sqlite')
  try {
    for (const ending of ['', '-wal']) if (existsSync(path + ending)) copyFileSync(path + ending, copy + ending)
    const database = new sqlite.Database(copy)
    try {
      // This SQLite build can read a write-ahead log only in exclusive locking mode.
      database.exec('PRAGMA locking_mode = EXCLUSIVE; CREATE INDEX IF NOT EXISTS by_digest ON shingles(digest_id)')
      const statement = database.prepare(QUERY)
      try {
        for (const row of statement.iterate()) yield hashOf(row as unknown as Row)
      } finally {
        statement.finalize()
      }
    } finally {
      database.close()
    }
  } catch (error) {
    throw new Error(`${path} is not a fuzzy storage of Rspamd's, or is damaged: ${messageOf(error)}`)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

function hashOf({ digest, flag, value, time, shingles: listed }: Row): StoredHash {
  if (digest?.length !== DIGEST_BYTES) throw new RangeError(`a digest has ${digest?.length ?? 0} bytes`)
  const shingles = listed ? Buffer.alloc(8 * SHINGLES) : undefined
  for (const [, place, shingle = ''] of listed?.matchAll(/(\d+) (-?\d+)/g) ?? [])
    shingles?.writeBigInt64LE(BigInt(shingle), 8 * Number(place))
  return {
    digest,
    flag: flag & 255,
    weight: Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, Number(value))),
    time,
    shingles,
  }
}
