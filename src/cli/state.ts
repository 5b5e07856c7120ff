import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { StateFlags } from '../checks/command-config.js'
import type { Service, ServiceBackup } from '../checks/service.js'
import { CommandServices, connectToRedis } from '../config/command-services.js'
import { servicesOf } from '../config/components.js'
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
import { recordsIn, writeRecords } from '../state/store-backup.js'
import { say, warn, write } from '../terminal/terminal.js'
import { configWithState } from './command-config.js'

const BATCH = 5000

/** One service's part of a backup. */
interface Section {
  readonly service: Service
  readonly backup: ServiceBackup<unknown>
  /** Filled only by an import. */
  readonly items: unknown[]
  count: number
}

function sectionsOf({ components }: Config): Section[] {
  return servicesOf(components).flatMap((service) =>
    service.backup ? { service, backup: service.backup, items: [], count: 0 } : [],
  )
}

const describe = (records: number, sections: readonly Section[]): string =>
  [pluralize(records, 'record'), ...sections.map(({ count, backup }) => pluralize(count, ...backup.noun))].join(' and ')

const totalOf = (records: number, sections: readonly Section[]): number =>
  sections.reduce((sum, { count }) => sum + count, records)

async function using<Thing extends { close(): Promise<void> }, Result>(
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
  const [sections, services] = [sectionsOf(config), new CommandServices(config, 'read')]
  const stored = new Map<Section, Iterable<object>>()
  for (const section of sections) {
    const items = section.backup.exportItems(await services.service(section.service))
    if (items) stored.set(section, items)
  }
  if (!records && stored.size === 0) throw new Error(`there is no state in ${config.state}`)
  const lines: object[] = [{ breakwater_state: BACKUP_FORMAT }]
  const flush = (): Promise<void> =>
    write(
      lines
        .splice(0)
        .map((line) => `${JSON.stringify(line)}\n`)
        .join(''),
    )
  for (const record of records ?? []) if (lines.push(record) >= BATCH) await flush()
  for (const [section, items] of stored) {
    for (const item of items) {
      section.count++
      if (lines.push({ [section.backup.key]: item }) >= BATCH) await flush()
    }
  }
  lines.push({ end: totalOf(records?.length ?? 0, sections) })
  await flush()
  say(`exported ${describe(records?.length ?? 0, sections)}`)
}

async function recordsOf(config: Config): Promise<StateRecord[] | undefined> {
  const local = async (): Promise<StateRecord[] | undefined> =>
    existsSync(join(config.state, 'data.mdb')) ? using(await LmdbStore.open(config.state), recordsIn) : undefined
  const redis = connectToRedis(config)
  if (!redis) return local()
  const shared = await using(redis, () => recordsInRedis(redis, config))
  const own = await local().catch((error: unknown) => warn(`this node's offsets are left out: ${messageOf(error)}`))
  // The bans in the local store are only a copy of those in Redis. `held` marks them in the stored format.
  return [...shared, ...(own ?? []).filter((record) => 'offset' in record || !record.saved.held)]
}

export async function importState(path: string, flags: StateFlags): Promise<void> {
  const config = await configFor(flags)
  const sections = sectionsOf(config)
  const records = await readBackup(path, sections)
  const redis = connectToRedis(config)
  const local = redis ? await using(redis, () => writeToRedis(redis, config, records)) : records
  if (local.length > 0) {
    await using(await LmdbStore.open(config.state), async (store) => {
      // This happens when a node migrates to Redis and the backup was made from this same folder.
      if (redis && recordsIn(store).length > 0)
        warn(
          `${store.name} keeps its own offsets and local counts, so ${pluralize(local.length, 'record')} of those were left out`,
        )
      else await writeRecords(store, local)
    })
  }
  await using(new CommandServices(config, 'write'), async (services) => {
    for (const { service, backup, items } of sections)
      if (items.length > 0) await backup.importItems(await services.service(service), items)
  })
  say(`imported ${describe(records.length, sections)}`)
}

/** Returns the records and fills the sections. The whole file is read first, so a damaged backup changes nothing. */
async function readBackup(path: string, sections: readonly Section[]): Promise<StateRecord[]> {
  const file = openLogFile(path)
  const records: StateRecord[] = []
  let [begun, ended, warned] = [false, false, false]
  for await (const { line, read, isGuessed } of jsonLinesOf(file)) {
    if (!warned && isGuessed()) {
      warn(`${file.name}:${line}: ${NOT_UTF8}`)
      warned = true
    }
    try {
      const value = read()
      if (!isMap(value)) throw new TypeError('it is not a JSON object')
      const section = sections.find(({ backup }) => backup.key in value)
      if (!begun) requireFormat(value.breakwater_state)
      else if ('end' in value) ended = Number(value.end) === totalOf(records.length, sections)
      else if (section) section.count = section.items.push(section.backup.parseItem(value[section.backup.key]))
      else if (recordSchema.safeParse(value).success) records.push(value as unknown as StateRecord)
      else throw new TypeError('it is no record of a state')
      begun = true
    } catch (error) {
      throw new Error(`${file.name}:${line}: ${messageOf(error)}; nothing was imported`)
    }
  }
  if (!begun) throw new Error(`${file.name} is empty; nothing was imported`)
  if (!ended) throw new Error(`${file.name} is cut short, or lines of it are missing; nothing was imported`)
  return records
}

function requireFormat(format: unknown): void {
  if (format === undefined) throw new TypeError('it is not the output of "state export"')
  if (Number(format) !== BACKUP_FORMAT)
    throw new RangeError(`it has format ${String(format)}, and this version reads ${BACKUP_FORMAT}`)
}
