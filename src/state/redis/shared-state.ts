import { stagesOf } from '../../core/check-ids.js'
import type { Engine } from '../../core/guard.js'
import type { Notice } from '../../core/notice.js'
import type { ReplicatedCounter, SharedCounts } from '../../core/replication.js'
import { oneAtATime } from '../../lib/one-at-a-time.js'
import { causeOf } from '../../lib/system-error.js'
import type { RedisAddress } from './address.js'
import { BanReplicator } from './ban-replicator.js'
import { Claims } from './claims.js'
import { type KeyKind, RedisConnection, SYNC_BATCH_SIZE } from './connection.js'
import { ReplicatedTable } from './count-table.js'
import { type Changed, Feed } from './feed.js'
import type { RedisOptions } from './options.js'
import { idOf, partsOf, type SharedCheck, scopeOf } from './shared-check.js'

const RETRY_MILLISECONDS = 500
/** Local bans are compared with Redis this often, in case a shard has lost data while the feed's shard has not. */
const MILLISECONDS_BETWEEN_COMPARISONS = 300_000
const CATCH_UP_MILLISECONDS = 100
/** The extra syncs that `close` allows, because a ban that another node wrote first must be merged and sent again. */
const SYNCS_FOR_MERGES = 3

export interface SharedStateStatus {
  readonly address: string
  /** Why the last sync failed, if it did. Verdicts continue from this node's local state. */
  readonly problem?: string | undefined
  /** The number of keys, bans and notices that are waiting to be sent. */
  readonly waiting: number
  readonly syncs: number
  readonly failures: number
  /** The number of keys that were evicted to make room. */
  readonly evicted: number
}

const NO_COUNTS: SharedCounts = { add() {}, addUntilKeyExpires() {}, broadcast() {}, reset() {} }

/** Replicates counts and bans between this process's guards and the guards with the same names on other nodes. */
export class RedisState {
  readonly connection: RedisConnection
  readonly feed: Feed
  /** Sends local changes and merges those of other nodes. It never rejects: failures appear in `status`. */
  readonly sync = oneAtATime(() => this.#sync())
  /** Called after each sync, because a sync may leave notices queued in the guards. */
  onSync: () => void = () => undefined
  /** Fetches the changed records of kind `f`, if a service on this node follows them. */
  #fetchRecords: ((ids: readonly string[]) => Promise<void>) | undefined
  readonly #interval: number
  readonly #checks = new Map<string, SharedCheck>()
  readonly #tables = new Map<string, ReplicatedTable>()
  readonly #bans: BanReplicator
  readonly #claims: Claims
  readonly #stats = { syncs: 0, failures: 0 }
  #problem: string | undefined
  /** Unlike `#problem`, this is cleared as soon as Redis answers again, before the sync has finished. */
  #unreachable = false
  /** The comparison in progress. It goes through the records in Redis, and then through this node's bans. */
  #catchingUp: AsyncGenerator<void> | undefined
  #behind = true
  #comparedAt = 0
  #timer: NodeJS.Timeout | undefined
  #closed = false

  constructor(address: RedisAddress, options: RedisOptions) {
    this.connection = new RedisConnection(address, options)
    this.feed = new Feed(this.connection)
    this.#interval = options.sync_interval * 1000
    this.#bans = new BanReplicator(this.connection, this.#checks, (check, sources) =>
      this.#fetchCountsOf(check, sources),
    )
    this.#claims = new Claims(this.connection)
  }

  /** Starts replicating a guard, which replaces any earlier guard with this name. */
  attach(name: string, engine: Engine, onRemoteChange: SharedCheck['onRemoteChange'] = () => undefined): void {
    const known = new Set(this.#checks.keys())
    this.detach(name)
    // Detections are claimed separately from notices. The suffix "hears" is part of the Redis keys.
    engine.claim = (notices) => this.claim(`${name} hears`, notices)
    for (const [id, stage] of stagesOf(engine)) {
      const scope = scopeOf(name, id, stage.shadow)
      const check = { scope, engine, stage, onRemoteChange }
      this.#checks.set(scope, check)
      this.#claims.register(stage)
      if (!known.has(scope)) this.#restartCatchUp()
      stage.onChange = (source) => stage.has('save') && this.#bans.changed(idOf(scope, source), engine.unbanning)
      stage.replicate({
        counts: (table, counter, everywhere = false) => this.#countsOf(check, table, counter, everywhere),
        changed: (source) => stage.onChange?.(source),
      })
    }
  }

  /** Stops replicating a guard. Later changes to its bans stay on this node. */
  detach(name: string): void {
    for (const { scope, stage } of this.#checksOf(name)) {
      this.#checks.delete(scope)
      stage.onChange = undefined
      stage.replicate({ counts: () => NO_COUNTS, changed() {} })
    }
  }

  has(name: string): boolean {
    return this.#checksOf(name).length > 0
  }

  followRecords(fetch: (ids: readonly string[]) => Promise<void>): void {
    this.#fetchRecords = fetch
    this.#restartCatchUp()
  }

  /** Resolves with the notices that this node should send. */
  async claim(guard: string, notices: readonly Notice[]): Promise<Notice[]> {
    const claims = Promise.all(notices.map((notice) => this.#claims.claim(guard, notice)))
    if (this.#unreachable || this.#closed) return [...notices]
    if (this.#claims.waiting > 0) this.#schedule(0)
    const won = await claims
    return notices.filter((_, index) => won[index])
  }

  /** Resolves when nothing is left to send or to fetch, or when Redis has failed. */
  async settle(): Promise<void> {
    do await this.sync()
    while (this.#problem === undefined && !this.#closed && (this.#behind || this.#isBusy()))
  }

  /** Fetches everything from Redis for a read-only command. Throws if Redis cannot be read. */
  async fetchAll(): Promise<void> {
    const kinds: KeyKind[] = this.#checks.size > 0 ? ['t', 'e', 'h'] : ['f']
    try {
      for await (const page of this.connection.scan(kinds)) await this.#fetch(page)
    } catch (error) {
      throw new Error(`cannot read the state in ${this.connection.name}: ${causeOf(error)}`)
    } finally {
      // Closing ensures that changes that the guards derive from the fetched state are never sent.
      this.#closed = true
    }
  }

  /** Sends the guards' whole state, replacing what Redis has under the same keys. An import uses this. */
  async publishAll(): Promise<void> {
    for (const table of this.#liveTables()) table.replaceAll()
    for (const ids of this.#bans.idBatches()) for (const id of ids) this.#bans.changed(id, true)
    while (this.#problem === undefined && this.status().waiting > 0) await this.sync()
    if (this.#problem !== undefined) throw new Error(this.#problem)
  }

  status(): SharedStateStatus {
    const tables = this.#liveTables()
    const waiting = tables.reduce((sum, table) => sum + table.waiting, this.#bans.waiting + this.#claims.waiting)
    const evicted = tables.reduce((sum, table) => sum + table.evicted, 0)
    return { address: this.connection.name, problem: this.#problem, waiting, ...this.#stats, evicted }
  }

  /** Sends the remaining changes if Redis is reachable, and disconnects. */
  async close(): Promise<void> {
    // The number of syncs is fixed in advance. Otherwise a program that keeps checking events would never finish
    // closing.
    let syncs = Math.ceil(this.status().waiting / SYNC_BATCH_SIZE) + SYNCS_FOR_MERGES
    while (syncs-- > 0 && this.#problem === undefined && !this.#closed && this.status().waiting > 0) await this.sync()
    this.#closed = true
    clearTimeout(this.#timer)
    this.#claims.grantAll()
    this.connection.drop()
  }

  #checksOf(guard: string): SharedCheck[] {
    return [...this.#checks.values()].filter(({ scope }) => scope.startsWith(scopeOf(guard, '', false)))
  }

  #countsOf(check: SharedCheck, name: string, counter: ReplicatedCounter, everywhere: boolean): SharedCounts {
    const scope = `${check.scope}/${name}`
    const table = this.#tables.get(scope) ?? new ReplicatedTable(scope, everywhere, check, counter)
    this.#tables.set(scope, Object.assign(table, { check, counter }))
    return table
  }

  #liveTables(): ReplicatedTable[] {
    for (const [scope, { check }] of this.#tables)
      if (this.#checks.get(check.scope) !== check) this.#tables.delete(scope)
    return [...this.#tables.values()]
  }

  #isBusy(): boolean {
    return (
      this.#bans.waiting + this.#claims.waiting > 0 ||
      this.#liveTables().some(({ waiting }) => waiting > SYNC_BATCH_SIZE / 2)
    )
  }

  #restartCatchUp(): void {
    this.#behind = true
    this.#catchingUp = undefined
  }

  #schedule(milliseconds: number): void {
    clearTimeout(this.#timer)
    if (!this.#closed) this.#timer = setTimeout(this.sync, milliseconds)
  }

  async #sync(): Promise<void> {
    if (this.#closed) return
    const start = performance.now()
    let wait = RETRY_MILLISECONDS
    try {
      const more = await this.#exchange()
      this.#problem = undefined
      this.#stats.syncs++
      wait = more || this.#behind || this.#isBusy() ? 0 : this.#interval - (performance.now() - start)
    } catch (error) {
      this.#problem = `cannot share the state through ${this.connection.name}: ${causeOf(error)}`
      this.#stats.failures++
      this.#unreachable = true
      this.connection.drop()
      this.#claims.grantAll()
      this.#catchingUp = undefined
      this.#comparedAt = 0
    }
    this.#schedule(Math.max(0, wait))
    if (this.#closed) this.connection.drop()
    else this.onSync()
  }

  /**
   * Runs one round of sending and fetching, and returns whether more work is waiting. Counts are sent before bans, so
   * that a node that merges a ban has the counts that led to it.
   */
  async #exchange(): Promise<boolean> {
    const announce = (changes: readonly Changed[]): Promise<void> => this.feed.write(changes)
    await this.connection.client()
    this.#unreachable = false
    // Claims are sent before counts. Otherwise another node could use the counts to detect and claim a ban that this
    // node already announced while it was disconnected.
    await this.#claims.send()
    const tables = this.#liveTables()
    for (const table of tables) if (table.waiting > 0) await table.send(this.connection, announce)
    await this.#bans.send(announce)
    const feedStatus = await this.feed.read((changes) => this.#fetch(changes))
    if (feedStatus === 'lost') {
      this.#restartCatchUp()
      if (this.#stats.syncs > 0) for (const table of tables) table.touchAll()
    }
    for (const table of tables) table.sweep()
    await this.#continueCatchUp()
    return feedStatus === 'more' || this.#catchingUp !== undefined
  }

  /** Continues the comparison for a short time in each sync, so that new bans do not wait behind old ones. */
  async #continueCatchUp(): Promise<void> {
    const start = performance.now()
    if (this.#behind || this.#comparedAt === 0 || start - this.#comparedAt > MILLISECONDS_BETWEEN_COMPARISONS)
      this.#catchingUp ??= this.#catchUp(this.#behind)
    for (
      let steps = this.#catchingUp;
      steps && performance.now() - start < CATCH_UP_MILLISECONDS;
      steps = this.#catchingUp
    ) {
      if (!(await steps.next()).done || steps !== this.#catchingUp) continue
      this.#catchingUp = undefined
      this.#behind = false
      this.#comparedAt = start
    }
  }

  async *#catchUp(fullScan: boolean): AsyncGenerator<void> {
    const kinds: KeyKind[] = this.#fetchRecords ? ['e', 'h', 'f'] : this.#checks.size > 0 ? ['e', 'h'] : []
    if (fullScan && kinds.length > 0)
      for await (const page of this.connection.scan(kinds)) yield await this.#fetch(page)
    for (const ids of this.#bans.idBatches()) yield await this.#bans.fetch(ids)
  }

  async #fetchCountsOf(check: SharedCheck, sources: readonly string[]): Promise<void> {
    for (const table of this.#tables.values())
      if (table.check === check && table.kind === 't') await table.fetch(this.connection, sources, true)
  }

  async #fetch(changes: readonly Changed[]): Promise<void> {
    const idsOf = (...kinds: KeyKind[]): string[] => changes.flatMap(([kind, id]) => (kinds.includes(kind) ? id : []))
    const counted = idsOf('t', 'e').map(partsOf)
    for (const [scope, table] of this.#tables) {
      const keys = counted.flatMap(([own, key]) => (own === scope ? key : []))
      if (keys.length > 0) await table.fetch(this.connection, keys)
    }
    await this.#bans.fetch(idsOf('h'))
    await this.#fetchRecords?.(idsOf('f'))
  }
}
