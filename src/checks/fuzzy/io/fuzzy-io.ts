import type { EmbeddedStorage } from '../embedded-storage.js'
import type { HashStore } from '../hash-store.js'
import type { HashBackend } from '../storage.js'
import { FuzzyClient } from './client.js'
import { hashInWorker } from './hash-workers.js'

/** Combines an embedded storage with the other I/O that a fuzzy check needs: remote clients and worker threads. */
export function createFuzzyIo(store: HashStore, backend?: HashBackend): EmbeddedStorage {
  return {
    store,
    backend,
    connect: ({ servers = [], encryption_key }, { timeout, retransmits }) =>
      new FuzzyClient({ servers, encryption_key, timeout, retransmits }),
    hashInWorker,
  }
}
