import { SystemClock } from '../../../core/clock.js'
import type { RedisState } from '../../../state/redis/shared-state.js'
import type { CommandHost, OpenService } from '../../service.js'
import type { EmbeddedStorage } from '../embedded-storage.js'
import { HashStore } from '../hash-store.js'
import type { HashBackend } from '../storage.js'
import type { StorageOptions } from '../storage-options.js'
import { createFuzzyIo } from './fuzzy-io.js'
import { LmdbBackend } from './lmdb-backend.js'
import { RedisBackend } from './redis-backend.js'

/** Opens the embedded storage for a command. Only write access creates a storage that does not exist yet. */
export async function openStorageInCommand({
  access,
  options,
  openState,
}: CommandHost<StorageOptions>): Promise<OpenService<EmbeddedStorage>> {
  const backend = access === 'none' ? undefined : await openBackend(openState(), access === 'read')
  const store = new HashStore(new SystemClock(), backend)
  store.retention = options
  return { value: createFuzzyIo(store, backend), close: async () => backend?.close() }
}

async function openBackend(state: string | RedisState, readOnly: boolean): Promise<HashBackend | undefined> {
  if (typeof state === 'string')
    return !readOnly || LmdbBackend.existsIn(state) ? LmdbBackend.open(state, readOnly) : undefined
  const backend = new RedisBackend(state, readOnly)
  if (readOnly) await state.fetchAll().finally(() => state.close())
  return Object.assign(backend, { close: () => state.close() })
}
