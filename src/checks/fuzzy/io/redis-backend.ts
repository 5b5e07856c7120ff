import { causeOf } from '../../../lib/system-error.js'
import { uniqueId } from '../../../state/redis/counter-replica.js'
import { DELETION_SECONDS, getRecords, putRecords, versionOf } from '../../../state/redis/records.js'
import type { RedisState } from '../../../state/redis/shared-state.js'
import { hex } from '../hash.js'
import { LearnError } from '../learner.js'
import type { HashBackend, StoredHash, Update } from '../storage.js'
import { decodeHash, encodeHash } from './hash-record.js'

/** A write is recomputed and retried whenever another node writes the same hash first, up to this many attempts. */
const MAX_ATTEMPTS = 50

type HashChange = readonly [digest: Uint8Array, hash: StoredHash | undefined]

/** Stores hashes in Redis. Each node still serves lookups from its own memory. */
export class RedisBackend implements HashBackend {
  readonly name: string
  /** Called when `changes` has something new to return. */
  onChanges: () => void = () => undefined
  readonly #state: RedisState
  readonly #follows: boolean
  readonly #changes = new Map<string, HashChange>()

  /** If `follow` is true, the state's syncs first fetch every hash and then each change. */
  constructor(state: RedisState, follow: boolean) {
    this.name = state.connection.name
    this.#state = state
    this.#follows = follow
    if (follow) state.followRecords((ids) => this.#fetch(ids))
  }

  async update(updates: readonly Update[]): Promise<void> {
    const byId = new Map<string, Update[]>()
    for (const update of updates) byId.set(hex(update.digest), [...(byId.get(hex(update.digest)) ?? []), update])
    try {
      let ids = [...byId.keys()]
      for (let tries = 0; ids.length > 0; tries++) {
        if (tries === MAX_ATTEMPTS) throw new Error('other nodes keep writing the same hash')
        ids = await this.#tryToWrite(ids, byId)
      }
    } catch (error) {
      throw new LearnError(503, `cannot write the hashes in ${this.name}: ${causeOf(error)}`)
    }
  }

  all(): StoredHash[] {
    return this.changes().flatMap(([, hash]) => hash ?? [])
  }

  changes(): HashChange[] {
    const changes = [...this.#changes.values()]
    this.#changes.clear()
    return changes
  }

  count(): number {
    return this.#changes.size
  }

  async close(): Promise<void> {}

  /** Returns the ids that were not written because another node changed them in the meantime. */
  async #tryToWrite(ids: readonly string[], byId: ReadonlyMap<string, readonly Update[]>): Promise<string[]> {
    const { connection, feed } = this.#state
    const olds = await getRecords(connection, 'f', ids)
    const writes = ids.map((id, index) => {
      const old = olds[index] ?? null
      const hash = (byId.get(id) ?? []).reduce((before, { apply }) => apply(before), decode(id, old))
      // The unique prefix distinguishes this write from another node's write of the same value.
      const value = `${uniqueId()} ${hash ? encodeHash(hash).toString('base64') : ''}`
      return { id, value, over: versionOf(old), seconds: hash ? undefined : DELETION_SECONDS }
    })
    const written = await putRecords(connection, 'f', writes)
    const done = writes.filter((_, index) => written[index])
    await feed.write(done.map(({ id }) => ['f', id]))
    for (const { id, value } of this.#follows ? done : []) this.#note(id, value)
    return ids.filter((_, index) => !written[index])
  }

  async #fetch(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return
    const values = await getRecords(this.#state.connection, 'f', ids)
    for (const [index, id] of ids.entries()) this.#note(id, values[index] ?? null)
    this.onChanges()
  }

  #note(id: string, value: string | null): void {
    this.#changes.set(id, [Buffer.from(id, 'hex'), decode(id, value)])
  }
}

function decode(id: string, value: string | null): StoredHash | undefined {
  const [, record] = value?.split(' ') ?? []
  return record ? decodeHash(Buffer.from(id, 'hex'), Buffer.from(record, 'base64')) : undefined
}
