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

/** A ban that someone has lifted ends on every node. One that has run out ends on each by its own clock. */
interface HeldRecord {
  readonly saved?: SavedSource
  readonly time?: number
  readonly lifted?: number
  readonly ended?: number
}

type FetchCounts = (member: SharedCheck, sources: readonly string[]) => Promise<void>

/** Keeps the bans and alarms of this node in step with those in Redis. */
export class BanReplicator {
  readonly #connection: RedisConnection
  readonly #members: ReadonlyMap<string, SharedCheck>
  readonly #fetchCounts: FetchCounts
  /** What has changed here, with whether it was lifted. */
  readonly #dirty = new Map<string, boolean>()
  /** The version in Redis of each that we hold. */
  readonly #versions = new Map<string, string>()
  readonly #merged = new Set<string>()
  /** Versions that were lifted, in case a Redis comes back with old data. */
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
    // One that finds no room is sent when all are next compared.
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

  /** Makes ours what Redis has. What it lacks and we hold is sent to it again. */
  async fetch(given: readonly string[]): Promise<void> {
    const ids = [...new Set(given)].filter((id) => this.#members.has(partsOf(id)[0]))
    const values = await getRecords(this.#connection, 'h', ids)
    const fresh = ids.filter((id, index) => values[index]?.startsWith(LIVE) && !this.#versions.has(id)).map(partsOf)
    // First, since a ban brings a level that has these counts in it already.
    for (const member of [...this.#members.values()]) {
      const sources = fresh.flatMap(([scope, source]) => (scope === member.scope ? source : []))
      if (sources.length > 0) await this.#fetchCounts(member, sources)
    }
    for (const [index, id] of ids.entries()) this.#take(id, values[index] ?? null)
  }

  /** The ids of all that we hold, some at a time. */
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

  /** After writes that another node's were before. Ours are tried once more, with theirs in them. */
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
    // More time on a ban does not undo its lifting elsewhere, and another node's ban is merged in first.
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
      // Ours may be a new one that Redis has not yet seen.
      if (!this.#versions.has(id) && (this.#dirty.has(id) || sinceOf(member, source) > lifted)) this.changed(id, false)
      else this.#lift(member, id, source)
    } else if (this.#lifted.get(version)) {
      this.changed(id, true)
    } else if (saved && !this.#dirty.get(id) && !engine.allows(source)) {
      this.#versions.set(id, version)
      stage.mergeBan(saved, Math.max(0, now - time))
      member.onRemoteChange(source)
      if (isHeld(member, source)) return
      // It has run out. If that was long ago, no node was there to say so.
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
