import type { HashStore } from './hash-store.js'
import type { FuzzyIo } from './rule.js'
import type { HashBackend } from './storage.js'

/** The value of the `fuzzy_storage` service: the embedded hashes, and the I/O that a fuzzy check needs. */
export interface EmbeddedStorage extends FuzzyIo {
  readonly store: HashStore
  /** Undefined if the hashes are only in memory, such as in a command that found no stored hashes. */
  readonly backend: HashBackend | undefined
}
