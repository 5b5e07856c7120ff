import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { packageFile } from '../../../lib/package-file.js'
import type { EmbeddedStorage } from '../embedded-storage.js'
import type { MailHashes } from '../hash.js'
import type { HashStore } from '../hash-store.js'
import type { HashSettings } from '../hasher.js'
import type { HashBackend } from '../storage.js'
import { FuzzyClient } from './client.js'

const HASHING_MILLISECONDS = 30_000

let thread: Worker | undefined
let lastJob: Promise<unknown> = Promise.resolve()

/** Combines an embedded storage with the other I/O that a fuzzy check needs: remote clients and a worker thread. */
export function createFuzzyIo(store: HashStore, backend?: HashBackend): EmbeddedStorage {
  return {
    store,
    backend,
    connect: ({ servers = [], encryption_key }, { timeout, retransmits }) =>
      new FuzzyClient({ servers, encryption_key, timeout, retransmits }),
    hashInWorker(mail, settings) {
      const job = lastJob.then(() => hashInThread(mail, settings))
      lastJob = job.catch(() => undefined)
      return job
    },
  }
}

async function hashInThread(mail: Uint8Array, settings: readonly HashSettings[]): Promise<MailHashes[]> {
  // The worker does not inherit this process's Node flags, because workers reject some of them.
  thread ??= new Worker(packageFile('dist/checks/fuzzy/hash-thread.js'), { execArgv: [] }).on('error', () => undefined)
  const worker = thread
  worker.ref()
  try {
    worker.postMessage({ mail, settings })
    const [hashes] = await once(worker, 'message', { signal: AbortSignal.timeout(HASHING_MILLISECONDS) })
    return hashes
  } catch (error) {
    thread = undefined
    void worker.terminate()
    throw (error as Error).name === 'AbortError' ? new Error('hashing a mail took too long') : error
  } finally {
    worker.unref()
  }
}
