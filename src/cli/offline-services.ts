import { HashStore } from '../checks/fuzzy/hash-store.js'
import type { Shelf } from '../checks/fuzzy/storage.js'
import type { Services } from '../checks/kinds.js'
import type { Config } from '../config/load.js'
import { SystemClock } from '../core/clock.js'
import { LmdbShelf } from '../fuzzy-io/lmdb-shelf.js'
import { fuzzyServices } from '../fuzzy-io/services.js'

export interface OpenHashes {
  readonly store: HashStore
  readonly shelf: Shelf | undefined
  readonly services: Services
}

/** The embedded storage, for a command. Only to `write` makes it, and with `none` it is left closed and seems empty. */
export async function openHashes(
  config: Config,
  access: 'none' | 'read' | 'write',
  state = config.state,
): Promise<OpenHashes> {
  const wanted = access === 'write' || (access === 'read' && LmdbShelf.existsIn(state))
  const shelf = wanted ? await LmdbShelf.open(state, access === 'read') : undefined
  const store = new HashStore(new SystemClock(), shelf)
  store.retention = config.retention
  return { store, shelf, services: { fuzzy: fuzzyServices(() => store) } }
}
