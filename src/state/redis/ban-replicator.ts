import type { SavedSource } from '../../core/check.js'
import { KeyedTable } from '../../lib/keyed-table.js'
import { type RedisConnection, SYNC_BATCH_SIZE } from './connection.js'
import type { Changed } from './feed.js'
import { DELETION_SECONDS, getRecords, putRecords, versionOf, type Write } from './records.js'
import { firstOf, idOf, partsOf, type SharedCheck } from './shared-check.js'

const MAX_WAITING_BANS = 500_000
const REMEMBERED_LIFTS = 100_000
const ENDED_SECONDS = 3600
const [LIVE, LIFTED] = ['{"time"', '{"lifted"']

/**
 * The JSON value of a ban or an alarm in Redis. An active ban has `time` and `saved`. A tombstone has either `lifted`
 * (someone lifted the ban, so it ends on every node) or `ended` (the ban expired, which each node decides by its own
 * clock).
 */
interface StoredBan {
  readonly saved?: SavedSource
  readonly time?: number
  readonly lifted?: number
  readonly ended?: number
}

type FetchCounts = (check: SharedCheck, sources: readonly string[]) => Promise<void>

/** Keeps this node's bans and alarms in sync with those in Redis. */
export class BanReplicator {
  readonly #connection: RedisConnection
  readonly #checks: ReadonlyMap<string, SharedCheck>
  readonly #fetchCounts: FetchCounts
  /** The ids of the bans that have changed on this node, each with whether the ban was lifted. */
  readonly #dirty = new Map<string, boolean>()
  /** The version in Redis of each ban that this node holds. */
  readonly #versions = new Map<string, string>()
  /** The bans that were merged after a conflict. Their next write may overwrite an active record. */
  readonly #merged = new Set<string>()
  /** The versions that were lifted. They are remembered in case Redis comes back with old data. */
  readonly #lifted = new KeyedTable<true>(REMEMBERED_LIFTS)

  constructor(connection: RedisConnection, checks: ReadonlyMap<string, SharedCheck>, fetchCounts: FetchCounts) {
    this.#fetchCounts = fetchCounts
    this.#connection = connection
    this.#checks = checks
  }

  get waiting(): number {
    return this.#dirty.size
  }

  changed(id: string, lifted: boolean): void {
    // A change that does not fit in the queue is sent at the next full comparison with Redis.
    if (lifted || (!this.#dirty.has(id) && this.#dirty.size < MAX_WAITING_BANS)) this.#dirty.set(id, lifted)
  }

  async send(announce: (changes: Changed[]) => Promise<void>): Promise<void> {
    const batch = firstOf(this.#dirty, SYNC_BATCH_SIZE)
    for (const [id] of batch) this.#dirty.delete(id)
    const writes = (await this.#connection.slicer.map(batch, ([id, lifted]) => this.#writeFor(id, lifted) ?? [])).flat()
    try {
      const written = await putRecords(this.#connection, 'h', writes)
      await announce(
        writes.flatMap(({ id, over }, index) => (written[index] && over === undefined ? [['h', id] as const] : [])),
      )
      await this.#connection.slicer.forEach(writes.entries(), ([index, { id, value, seconds }]) => {
        if (seconds !== undefined) this.#forget(id, value.startsWith(LIFTED))
        else if (written[index]) this.#versions.set(id, versionOf(value))
      })
      await this.#mergeConflicts(writes.filter((_, index) => !written[index]))
    } catch (error) {
      for (const [id, lifted] of batch) this.changed(id, lifted)
      throw error
    }
  }

  /** Updates these bans from Redis. A ban that this node holds and Redis lacks is queued to be sent again. */
  async fetch(given: readonly string[]): Promise<void> {
    const ids = [...new Set(given)].filter((id) => this.#checks.has(partsOf(id)[0]))
    const values = await getRecords(this.#connection, 'h', ids)
    const newBans = ids.filter((id, index) => values[index]?.startsWith(LIVE) && !this.#versions.has(id)).map(partsOf)
    // The counts are fetched first, because a ban's saved level already includes them.
    for (const check of [...this.#checks.values()]) {
      const sources = newBans.flatMap(([scope, source]) => (scope === check.scope ? source : []))
      if (sources.length > 0) await this.#fetchCounts(check, sources)
    }
    await this.#connection.slicer.forEach(ids.entries(), ([index, id]) => this.#applyRecord(id, values[index] ?? null))
  }

  /** Yields the ids of all bans and alarms that this node holds, in batches. */
  *idBatches(): Generator<string[]> {
    for (const { scope, stage } of [...this.#checks.values()]) {
      const ids: string[] = []
      let visited = 0
      for (const { held, source } of stage.save()) {
        if (held) ids.push(idOf(scope, source))
        if (++visited % SYNC_BATCH_SIZE === 0) yield ids.splice(0)
      }
      yield ids
    }
  }

  /** Handles writes that were rejected because another node wrote first. Merges that node's ban and queues a retry. */
  async #mergeConflicts(rejected: readonly Write[]): Promise<void> {
    await this.fetch(rejected.map(({ id }) => id))
    for (const { id, value } of rejected) {
      const [scope, source] = partsOf(id)
      const [check, { saved }] = [this.#checks.get(scope), JSON.parse(value) as StoredBan]
      if (!check || !saved || !this.#versions.has(id)) continue
      check.stage.mergeBan(saved, 0)
      check.onRemoteChange(source)
      this.#merged.add(id)
      this.changed(id, false)
    }
  }

  #writeFor(id: string, lifted: boolean): Write | undefined {
    const [scope, source] = partsOf(id)
    const check = this.#checks.get(scope)
    if (!check) return undefined
    const [saved, version, time] = [check.stage.heldRecord(source), this.#versions.get(id), check.engine.now]
    if (saved === 'failed') return undefined
    // Extending a ban must not undo a lift on another node, and another node's ban must be merged before it is
    // overwritten.
    const unless = lifted ? [] : [...(version ? [LIFTED] : []), ...(this.#merged.delete(id) ? [] : [LIVE])]
    if (saved) return { id, value: JSON.stringify({ time, saved }), unless, known: version }
    if (lifted) return { id, value: JSON.stringify({ lifted: time }), seconds: DELETION_SECONDS }
    return version ? { id, value: JSON.stringify({ ended: time }), over: version, seconds: ENDED_SECONDS } : undefined
  }

  #applyRecord(id: string, value: string | null): void {
    const [scope, source] = partsOf(id)
    const check = this.#checks.get(scope)
    const version = versionOf(value)
    if (!check || version === this.#versions.get(id)) return
    const { engine, stage } = check
    const now = engine.catchUp()
    const { saved, time = now, lifted } = JSON.parse(value ?? '{}') as StoredBan
    if (value === null) {
      this.changed(id, false)
    } else if (lifted !== undefined) {
      // The local ban may be newer than the lift, and not yet in Redis.
      if (!this.#versions.has(id) && (this.#dirty.has(id) || sinceOf(check, source) > lifted)) this.changed(id, false)
      else this.#lift(check, id, source)
    } else if (this.#lifted.get(version)) {
      this.changed(id, true)
    } else if (saved && !this.#dirty.get(id) && !engine.allows(source)) {
      this.#versions.set(id, version)
      stage.mergeBan(saved, Math.max(0, now - time))
      check.onRemoteChange(source)
      if (hasBanOrAlarm(check, source)) return
      // The ban has expired. If the record is old, no node was running to mark it as ended, so this node does.
      if (now - time > ENDED_SECONDS) this.changed(id, false)
      else this.#versions.delete(id)
    }
  }

  #lift(check: SharedCheck, id: string, source: string): void {
    this.#forget(id, true)
    if (hasBanOrAlarm(check, source)) check.stage.unban(source)
  }

  #forget(id: string, lifted: boolean): void {
    const version = this.#versions.get(id)
    if (version && lifted) this.#lifted.add(version, true)
    this.#versions.delete(id)
  }
}

function hasBanOrAlarm({ stage }: SharedCheck, source: string): boolean {
  return typeof stage.heldRecord(source) === 'object'
}

function sinceOf(check: SharedCheck, source: string): number {
  if (!hasBanOrAlarm(check, source)) return 0
  const { stage } = check
  const all = [...(stage.has('firewallBans') ? stage.firewallBans(source) : stage.bans()), ...stage.alarms()]
  return all.find((each) => each.source === source)?.since ?? 0
}
