import type { Plan } from '../config/plan.js'
import { messageOf } from '../lib/text.js'
import { LmdbStore } from '../state/lmdb-store.js'
import { MemoryStore } from '../state/memory-store.js'
import type { Store } from '../state/store.js'
import type { Log } from './log.js'

/**
 * Opens the local store. If that fails, a node that uses Redis and stores no offsets falls back to memory, unless the
 * config sets `local_state`.
 */
export async function openLocalStore({ state, redis, pipelines }: Plan, log: Log): Promise<Store> {
  try {
    return await LmdbStore.open(state)
  } catch (error) {
    const hasOffsets = pipelines.some(({ inputs }) => inputs.some(({ kind }) => kind.storesOffsets))
    if (!redis || redis.namesFolder || hasOffsets) throw error
    log.warn(
      `${messageOf(error)}. Going on without: should Redis be down at the next start, no ban is known until it is back. See local_state`,
    )
    return new MemoryStore()
  }
}
