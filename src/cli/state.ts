import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fromExported, toExported } from '../checks/fuzzy/export-format.js'
import type { StoredHash } from '../checks/fuzzy/storage.js'
import type { Config } from '../config/load.js'
import { isMap } from '../core/event.js'
import { recordsInRedis, writeToRedis } from '../daemon/redis-backup.js'
import { NOT_UTF8 } from '../formats/encoding.js'
import { jsonLinesOf } from '../io/json-lines.js'
import { openLogFile } from '../io/log-file.js'
import { ConfigError } from '../lib/problem.js'
import { messageOf, pluralize } from '../lib/text.js'
import { BACKUP_FORMAT, recordSchema, type StateRecord } from '../state/backup-record.js'
import { LmdbStore } from '../state/lmdb-store.js'
import type { RedisState } from '../state/redis/shared-state.js'
import type { Store } from '../state/store.js'
import { recordsIn, writeRecords } from '../state/store-backup.js'
import { say, warn, write } from '../terminal/terminal.js'
import { configWithState, openHashes, redisOf, type StateFlags } from './offline-services.js'

const BATCH = 5000

interface Backup {
  readonly records: StateRecord[]
  readonly hashes: StoredHash[]
}

const describe = (records: number, hashes: number): string =>
  `${pluralize(records, 'record')} and ${pluralize(hashes, 'hash', 'hashes')}`

async function using<Thing extends Store | RedisState, Result>(
  thing: Thing,
  work: (thing: Thing) => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await work(thing)
  } finally {
    await thing.close()
  }
}

async function configFor(flags: StateFlags): Promise<Config> {
  const config = await configWithState(flags)
  if (config.redis && flags.config === undefined)
    throw new ConfigError("a state in Redis needs -c CONFIG: the daemon's checks read its counts")
  return config
}

export async function exportState(flags: StateFlags): Promise<void> {
  const config = await configFor(flags)
  const records = await recordsOf(config)
  const { backend } = await openHashes(config, 'read')
  if (!records && !backend) throw new Error(`there is no state in ${config.state}`)
  const lines: object[] = [{ breakwater_state: BACKUP_FORMAT }]
  const flush = (): Promise<void> =>
    write(
      lines
        .splice(0)
        .map((line) => `${JSON.stringify(line)}\n`)
        .join(''),
    )
  let hashes = 0
  for (const record of records ?? []) if (lines.push(record) >= BATCH) await flush()
  for (const hash of backend?.all() ?? []) {
    hashes++
    if (lines.push({ hash: toExported(hash) }) >= BATCH) await flush()
  }
  lines.push({ end: (records?.length ?? 0) + hashes })
  await flush()
  say(`exported ${describe(records?.length ?? 0, hashes)}`)
}

async function recordsOf(config: Config): Promise<StateRecord[] | undefined> {
  const local = async (): Promise<StateRecord[] | undefined> =>
    existsSync(join(config.state, 'data.mdb')) ? using(await LmdbStore.open(config.state), recordsIn) : undefined
  const redis = redisOf(config)
  if (!redis) return local()
  const shared = await using(redis, () => recordsInRedis(redis, config))
  const own = await local().catch((error: unknown) => warn(`this node's offsets are left out: ${messageOf(error)}`))
  // Its bans are only a copy.
  return [...shared, ...(own ?? []).filter((record) => 'offset' in record || !record.saved.held)]
}

export async function importState(path: string, flags: StateFlags): Promise<void> {
  const config = await configFor(flags)
  const { records, hashes } = await readBackup(path)
  const redis = redisOf(config)
  const local = redis ? await using(redis, () => writeToRedis(redis, config, records)) : records
  if (local.length > 0) {
    await using(await LmdbStore.open(config.state), async (store) => {
      // As when this node moves to Redis, and so the backup was made from this very folder.
      if (redis && recordsIn(store).length > 0)
        warn(
          `${store.name} keeps its own offsets and local counts, so ${pluralize(local.length, 'record')} of those were left out`,
        )
      else await writeRecords(store, local)
    })
  }
  if (hashes.length > 0) {
    const { store, backend } = await openHashes(config, 'write')
    try {
      for (let at = 0; at < hashes.length; at += BATCH) await store.restore(hashes.slice(at, at + BATCH))
    } finally {
      await backend?.close()
    }
  }
  say(`imported ${describe(records.length, hashes.length)}`)
}

/** All of it first, so that a damaged file changes nothing. */
async function readBackup(path: string): Promise<Backup> {
  const file = openLogFile(path)
  const backup: Backup = { records: [], hashes: [] }
  let [begun, ended, warned] = [false, false, false]
  for await (const { line, read, isGuessed } of jsonLinesOf(file)) {
    if (!warned && isGuessed()) {
      warn(`${file.name}:${line}: ${NOT_UTF8}`)
      warned = true
    }
    try {
      const value = read()
      if (!isMap(value)) throw new TypeError('it is not a JSON object')
      if (!begun) requireFormat(value.breakwater_state)
      else if ('end' in value) ended = Number(value.end) === backup.records.length + backup.hashes.length
      else if ('hash' in value) backup.hashes.push(fromExported(value.hash))
      else if (recordSchema.safeParse(value).success) backup.records.push(value as unknown as StateRecord)
      else throw new TypeError('it is no record of a state')
      begun = true
    } catch (error) {
      throw new Error(`${file.name}:${line}: ${messageOf(error)}; nothing was imported`)
    }
  }
  if (!begun) throw new Error(`${file.name} is empty; nothing was imported`)
  if (!ended) throw new Error(`${file.name} is cut short, or lines of it are missing; nothing was imported`)
  return backup
}

function requireFormat(format: unknown): void {
  if (format === undefined) throw new TypeError('it is not the output of "state export"')
  if (Number(format) !== BACKUP_FORMAT)
    throw new RangeError(`it has format ${String(format)}, and this version reads ${BACKUP_FORMAT}`)
}
