import type { ReplicatedCounter, SharedCounts } from '../../core/replication.js'
import { KeyedTable, keyOf } from '../../lib/keyed-table.js'
import { copyString } from '../../lib/text.js'
import { type RedisConnection, SYNC_BATCH_SIZE } from './connection.js'
import { CLOCK_SLACK_SECONDS, CounterReplica, EXCHANGE } from './counter-replica.js'
import type { Changed } from './feed.js'
import { idOf, type SharedCheck } from './shared-check.js'

const MAX_REPLICAS = 250_000
/** Long enough for a counter's category and key as JSON. */
const LONGEST_KEY = 8192
const SHARE_SWEPT = 1 / 50

/** Replicates one table of counts for one check. It survives a reload, which replaces `check` and `counter`. */
export class ReplicatedTable implements SharedCounts {
  readonly kind: 't' | 'e'
  check: SharedCheck
  counter: ReplicatedCounter
  readonly #scope: string
  readonly #replicas = new KeyedTable<CounterReplica>(MAX_REPLICAS, ({ weight }) => weight)
  #dirty: CounterReplica[] = []

  constructor(scope: string, everywhere: boolean, check: SharedCheck, counter: ReplicatedCounter) {
    this.kind = everywhere ? 'e' : 't'
    this.check = check
    this.counter = counter
    this.#scope = scope
  }

  get waiting(): number {
    return this.#dirty.length
  }

  get evicted(): number {
    return this.#replicas.evicted
  }

  add(key: string, name: string, amount: number, until: number): void {
    this.#touch(key).add(name, amount, until, false)
  }

  addUntilKeyExpires(key: string, name: string, amount: number, until: number): void {
    this.#touch(key).add(name, amount, until, true)
  }

  broadcast(key: string): void {
    this.#touch(key).broadcast = true
  }

  reset(key: string, graceUntil = 0): void {
    const replica = this.#touch(key)
    replica.reset(graceUntil, this.check.engine.now)
    replica.broadcast = true
  }

  /** Queues every key to be sent again, because Redis may have lost its data. */
  touchAll(): void {
    for (const [key] of this.#replicas.select()) this.#touch(key)
  }

  /** Queues all of the counter's counts to replace those that Redis has under the same keys. An import uses this. */
  replaceAll(): void {
    const resetKeys = new Set<string>()
    const resetOnce = (key: string): string => {
      if (!resetKeys.has(key)) this.reset(key)
      resetKeys.add(key)
      return key
    }
    const replacing: SharedCounts = {
      add: (key, ...rest) => this.add(resetOnce(key), ...rest),
      addUntilKeyExpires: (key, ...rest) => this.addUntilKeyExpires(resetOnce(key), ...rest),
      reset: (key, graceUntil) => this.reset(resetOnce(key), graceUntil),
      broadcast() {},
    }
    this.counter.publish(replacing, this.check.engine.catchUp())
  }

  /** Sends the next batch of changed keys and merges their totals. `announce` tells other nodes which keys to fetch. */
  async send(connection: RedisConnection, announce: (changes: Changed[]) => Promise<void>): Promise<void> {
    const batch = this.#dirty.splice(0, SYNC_BATCH_SIZE)
    const toBroadcast = batch.filter(({ broadcast }) => broadcast || this.kind === 'e')
    for (const replica of batch) Object.assign(replica, { dirty: false, broadcast: false })
    try {
      await this.#exchange(connection, batch)
      await announce(toBroadcast.map(({ key }) => [this.kind, idOf(this.#scope, key)]))
    } catch (error) {
      for (const replica of batch) this.#markDirty(replica)
      for (const replica of toBroadcast) replica.broadcast = true
      throw error
    }
  }

  /**
   * Fetches and merges the totals of keys that other nodes have changed. `silently` suppresses notices, for a ban that
   * has already been announced.
   */
  async fetch(connection: RedisConnection, keys: Iterable<string>, silently = false): Promise<void> {
    const replicas = await connection.slicer.map(new Set(keys), (key) => this.#replicaOf(key))
    await this.#exchange(connection, replicas, silently)
  }

  sweep(): void {
    const oldest = this.check.engine.now - CLOCK_SLACK_SECONDS
    this.#replicas.sweepSome(this.#replicas.size * SHARE_SWEPT, ({ dirty, until }) => dirty || until >= oldest)
  }

  async #exchange(connection: RedisConnection, replicas: readonly CounterReplica[], silently = false): Promise<void> {
    const requestTime = this.check.engine.catchUp()
    const items = await connection.slicer.map(replicas, (replica) => {
      const id = idOf(this.#scope, replica.key)
      return {
        id,
        keys: [connection.keyOf(this.kind, id), `${connection.keyOf('p', id)} ${replica.contributionId}`],
        argument: replica.request(requestTime),
      }
    })
    const replies = await connection.each<string>(EXCHANGE, items)
    await connection.slicer.forEach(replicas.entries(), ([index, replica]) =>
      this.#merge(replica, replies[index] as string, silently),
    )
  }

  #merge(replica: CounterReplica, reply: string, silently: boolean): void {
    const { check, counter } = this
    const now = check.engine.catchUp()
    const { shadow, report, allows } = check.stage
    const context = silently ? { now, shadow, report, allows, prepared: undefined, notify() {} } : check.stage
    const { key } = replica
    const { graceUntil, deltas } = replica.applyReply(reply, now)
    check.stage.guarded('mergeCount', () => {
      if (graceUntil !== undefined) counter.clear(key, graceUntil, context)
      for (const { markMerged, ...remote } of deltas)
        if (counter.mergeCount({ key, ...remote }, context) !== 'later') markMerged()
    })
  }

  #replicaOf(key: string): CounterReplica {
    const known = this.#replicas.get(key)
    if (known) return known
    const [replica, { evicted }] = [
      new CounterReplica(key.length > LONGEST_KEY ? keyOf(key) : copyString(key)),
      this.#replicas,
    ]
    this.#replicas.add(key, replica)
    if (this.#replicas.evicted > evicted)
      this.#dirty = this.#dirty.filter((each) => this.#replicas.get(each.key) === each)
    return replica
  }

  #touch(key: string): CounterReplica {
    const replica = this.#replicaOf(key)
    if (!replica.dirty) this.#markDirty(replica)
    return replica
  }

  #markDirty(replica: CounterReplica): void {
    if (!replica.dirty) this.#dirty.push(replica)
    replica.dirty = true
  }
}
