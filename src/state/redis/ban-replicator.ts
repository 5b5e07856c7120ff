import type { SavedSource } from '../../core/check.js'
import { KeyedTable } from '../../lib/keyed-table.js'
import { type RedisConnection, SYNC_BATCH_SIZE } from './connection.js'
import type { Changed } from './feed.js'
import { firstOf, idOf, partsOf, type SharedCheck } from './member.js'
import { DELETION_SECONDS, getRecords, putRecords, versionOf, type Write } from './records.js'

const MAX_WAITING_BANS = 500_000
const REMEMBERED_LIFTS = 100_000
const ENDED_SECONDS = 3600
const [LIVE, LIFTED] = ['{"time"', '{"lifted"']

/**
 * The JSON value of a ban or an alarm in Redis. An active ban has `time` and `saved`. A tombstone has either `lifted`
 * (someone lifted the ban, so it ends on every node) or `ended` (the ban expired, which each node decides by its own
 * clock).
 */
interface HeldRecord {
  readonly saved?: SavedSource
  readonly time?: number
  readonly lifted?: number
  readonly ended?: number
}

type FetchCounts = (member: SharedCheck, sources: readonly string[]) => Promise<void>

/** Keeps this node's bans and alarms in sync with those in Redis. */
export class BanReplicator {
  readonly #connection: RedisConnection
  readonly #members: ReadonlyMap<string, SharedCheck>
  readonly #fetchCounts: FetchCounts
  /** The ids of the bans that have changed on this node, each with whether the ban was lifted. */
  readonly #dirty = new Map<string, boolean>()
  /** The version in Redis of each ban that this node holds. */
  readonly #versions = new Map<string, string>()
  /** The bans that were merged after a conflict. Their next write may overwrite an active record. */
  readonly #merged = new Set<string>()
  /** The versions that were lifted. They are remembered in case Redis comes back with old data. */
  readonly #lifted = new KeyedTable<true>(REMEMBERED_LIFTS)

  constructor(connection: RedisConnection, members: ReadonlyMap<string, SharedCheck>, fetchCounts: FetchCounts) {
    this.#fetchCounts = fetchCounts
    this.#connection = connection
    this.#members = members
  }

  get waiting(): number {
    return this.#dirty.size
  }

  changed(id: string, lifted: boolean): void {
    // A change that does not fit in the queue is sent at the next full comparison with Redis.
    if (lifted || (!this.#dirty.has(id) && this.#dirty.size < MAX_WAITING_BANS)) this.#dirty.set(id, lifted)
  }

  async send(tell: (changes: Changed[]) => Promise<void>): Promise<void> {
    const batch = firstOf(this.#dirty, SYNC_BATCH_SIZE)
    for (const [id] of batch) this.#dirty.delete(id)
    const writes = batch.flatMap(([id, lifted]) => this.#writeFor(id, lifted) ?? [])
    try {
      const written = await putRecords(this.#connection, 'h', writes)
      await tell(
        writes.flatMap(({ id, over }, index) => (written[index] && over === undefined ? [['h', id] as const] : [])),
      )
      for (const [index, { id, value, seconds }] of writes.entries()) {
        if (seconds !== undefined) this.#forget(id, value.startsWith(LIFTED))
        else if (written[index]) this.#versions.set(id, versionOf(value))
      }
      await this.#merge(writes.filter((_, index) => !written[index]))
    } catch (error) {
      for (const [id, lifted] of batch) this.changed(id, lifted)
      throw error
    }
  }

  /** Updates these bans from Redis. A ban that this node holds and Redis lacks is queued to be sent again. */
  async fetch(given: readonly string[]): Promise<void> {
    const ids = [...new Set(given)].filter((id) => this.#members.has(partsOf(id)[0]))
    const values = await getRecords(this.#connection, 'h', ids)
    const fresh = ids.filter((id, index) => values[index]?.startsWith(LIVE) && !this.#versions.has(id)).map(partsOf)
    // The counts are fetched first, because a ban's saved level already includes them.
    for (const member of [...this.#members.values()]) {
      const sources = fresh.flatMap(([scope, source]) => (scope === member.scope ? source : []))
      if (sources.length > 0) await this.#fetchCounts(member, sources)
    }
    for (const [index, id] of ids.entries()) this.#take(id, values[index] ?? null)
  }

  /** Yields the ids of all bans and alarms that this node holds, in batches. */
  *all(): Generator<string[]> {
    for (const { scope, stage } of [...this.#members.values()]) {
      const ids: string[] = []
      let met = 0
      for (const { held, source } of stage.save()) {
        if (held) ids.push(idOf(scope, source))
        if (++met % SYNC_BATCH_SIZE === 0) yield ids.splice(0)
      }
      yield ids
    }
  }

  /** Handles writes that were rejected because another node wrote first. Merges that node's ban and queues a retry. */
  async #merge(refused: readonly Write[]): Promise<void> {
    await this.fetch(refused.map(({ id }) => id))
    for (const { id, value } of refused) {
      const [scope, source] = partsOf(id)
      const [member, { saved }] = [this.#members.get(scope), JSON.parse(value) as HeldRecord]
      if (!member || !saved || !this.#versions.has(id)) continue
      member.stage.mergeBan(saved, 0)
      member.onRemoteChange(source)
      this.#merged.add(id)
      this.changed(id, false)
    }
  }

  #writeFor(id: string, lifted: boolean): Write | undefined {
    const [scope, source] = partsOf(id)
    const member = this.#members.get(scope)
    if (!member) return undefined
    const [saved, version, time] = [member.stage.heldRecord(source), this.#versions.get(id), member.engine.now]
    if (saved === 'failed') return undefined
    // Extending a ban must not undo a lift on another node, and another node's ban must be merged before it is
    // overwritten.
    const unless = lifted ? [] : [...(version ? [LIFTED] : []), ...(this.#merged.delete(id) ? [] : [LIVE])]
    if (saved) return { id, value: JSON.stringify({ time, saved }), unless, known: version }
    if (lifted) return { id, value: JSON.stringify({ lifted: time }), seconds: DELETION_SECONDS }
    return version ? { id, value: JSON.stringify({ ended: time }), over: version, seconds: ENDED_SECONDS } : undefined
  }

  #take(id: string, value: string | null): void {
    const [scope, source] = partsOf(id)
    const member = this.#members.get(scope)
    const version = versionOf(value)
    if (!member || version === this.#versions.get(id)) return
    const { engine, stage } = member
    const now = engine.catchUp()
    const { saved, time = now, lifted } = JSON.parse(value ?? '{}') as HeldRecord
    if (value === null) {
      this.changed(id, false)
    } else if (lifted !== undefined) {
      // The local ban may be newer than the lift, and not yet in Redis.
      if (!this.#versions.has(id) && (this.#dirty.has(id) || sinceOf(member, source) > lifted)) this.changed(id, false)
      else this.#lift(member, id, source)
    } else if (this.#lifted.get(version)) {
      this.changed(id, true)
    } else if (saved && !this.#dirty.get(id) && !engine.allows(source)) {
      this.#versions.set(id, version)
      stage.mergeBan(saved, Math.max(0, now - time))
      member.onRemoteChange(source)
      if (isHeld(member, source)) return
      // The ban has expired. If the record is old, no node was running to mark it as ended, so this node does.
      if (now - time > ENDED_SECONDS) this.changed(id, false)
      else this.#versions.delete(id)
    }
  }

  #lift(member: SharedCheck, id: string, source: string): void {
    this.#forget(id, true)
    if (isHeld(member, source)) member.stage.unban(source)
  }

  #forget(id: string, lifted: boolean): void {
    const version = this.#versions.get(id)
    if (version && lifted) this.#lifted.add(version, true)
    this.#versions.delete(id)
  }
}

function isHeld({ stage }: SharedCheck, source: string): boolean {
  return typeof stage.heldRecord(source) === 'object'
}

function sinceOf(member: SharedCheck, source: string): number {
  if (!isHeld(member, source)) return 0
  const { stage } = member
  const all = [...(stage.has('firewallBans') ? stage.firewallBans(source) : stage.bans()), ...stage.alarms()]
  return all.find((each) => each.source === source)?.since ?? 0
}
