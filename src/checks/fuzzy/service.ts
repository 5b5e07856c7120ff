import { UDP_STATUS_SCHEMAS } from '../../io/udp/status.js'
import { JSON_TYPES, objectOf } from '../../lib/json-schema.js'
import { sampleWith } from '../../lib/metric.js'
import type { Service, ServiceBackup } from '../service.js'
import type { EmbeddedStorage } from './embedded-storage.js'
import { fromExported, toExported } from './export-format.js'
import type { StoredHash } from './storage.js'
import type { StorageOptions } from './storage-options.js'
import { storageSchema } from './storage-options.js'
import { REQUEST_KINDS } from './storage-status.js'

const IMPORT_BATCH = 5000
const { count, text } = JSON_TYPES

const backup: ServiceBackup<EmbeddedStorage, StoredHash> = {
  key: 'hash',
  noun: ['hash', 'hashes'],
  exportItems: ({ backend }) => backend && exported(backend.all()),
  parseItem: fromExported,
  async importItems({ store }, hashes) {
    for (let at = 0; at < hashes.length; at += IMPORT_BATCH) await store.restore(hashes.slice(at, at + IMPORT_BATCH))
  },
}

function* exported(hashes: Iterable<StoredHash>): Generator<object> {
  for (const hash of hashes) yield toExported(hash)
}

/** The embedded hash storage, which all fuzzy checks in a process share. */
export const fuzzyStorage: Service<EmbeddedStorage, StorageOptions> = {
  name: 'fuzzy_storage',
  description: 'The embedded storage of fuzzy hashes.',
  schema: storageSchema,
  metrics: [
    { name: 'fuzzy_storage_hashes', stat: 'hashes', help: 'Hashes in the embedded storage.' },
    ...REQUEST_KINDS.map((kind) => ({
      name: 'fuzzy_storage_requests_total',
      stat: kind,
      help: 'Datagrams to fuzzy_storage. The hits are among the checks.',
      samples: sampleWith({ kind }),
    })),
  ],
  statusSchema: objectOf(
    { hashes: count, ...Object.fromEntries(REQUEST_KINDS.map((kind) => [kind, count])) },
    { listen: text, ...UDP_STATUS_SCHEMAS, problem: text },
  ),
  backup,
  openInDaemon: async (host) => (await import('./io/storage-server.js')).StorageServer.open(host),
  openInCommand: async (host) => (await import('./io/command-storage.js')).openStorageInCommand(host),
}
