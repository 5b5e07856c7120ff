import { resolve } from 'node:path'
import { SystemClock } from '../../core/clock.js'
import { REDIS_STATES, type SharedState } from '../../state/redis/library.js'
import { createCheck } from '../create-check.js'
import { servicesFrom } from '../service.js'
import { HashStore } from './hash-store.js'
import { createFuzzyIo } from './io/fuzzy-io.js'
import { RedisBackend } from './io/redis-backend.js'
import { fuzzyKind } from './kind.js'
import { fuzzyStorage } from './service.js'
import type { FuzzyCheck, FuzzyOptions } from './types.js'

const REFRESH_MILLISECONDS = 1000

/** Persistent fuzzy hashes, which the daemon and the `fuzzy` commands can use at the same time. */
export interface FuzzyStorage {
  count(): number
  close(): Promise<void>
}

const STORES = new WeakMap<FuzzyStorage, HashStore>()

/** Opens a hash storage. `state` is a folder, as for `--state`, or the result of `openSharedState`. */
export async function openFuzzyStorage(state: string | SharedState): Promise<FuzzyStorage> {
  const redis = typeof state === 'string' ? undefined : REDIS_STATES.get(state)
  const backend = redis
    ? new RedisBackend(redis, true)
    : await (await import('./io/lmdb-backend.js')).LmdbBackend.open(resolve(state as string))
  const store = new HashStore(new SystemClock(), backend)
  store.load()
  await redis?.settle()
  const refresh = setInterval(
    () => store.maintain().catch((error: Error) => process.emitWarning(error)),
    REFRESH_MILLISECONDS,
  ).unref()
  const storage = {
    count: () => store.count(),
    close() {
      clearInterval(refresh)
      return backend.close()
    },
  }
  STORES.set(storage, store)
  return storage
}

/**
 * Creates a check that scores each mail or text by its similarity to those that were learned. Without `storage`, the
 * learned hashes are kept only in memory.
 *
 * @example
 * const spam = fuzzy()
 * await spam.add(mail, 'FUZZY_DENIED', 10)
 * createGuard({ checks: [spam] }).check({ source, data: editedCopy }).action // 'drop'
 */
export function fuzzy({
  storage,
  ...options
}: FuzzyOptions & { readonly storage?: FuzzyStorage | undefined } = {}): FuzzyCheck {
  const store = storage ? STORES.get(storage) : new HashStore(new SystemClock())
  if (!store) throw new TypeError('storage must come from openFuzzyStorage')
  return createCheck(fuzzyKind, options, servicesFrom([[fuzzyStorage, createFuzzyIo(store)]]))
}
