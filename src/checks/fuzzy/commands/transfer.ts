import { closeSync, openSync, readSync } from 'node:fs'
import { jsonLinesOf } from '../../../io/json-lines.js'
import { type LogFile, openLogFile } from '../../../io/log-file.js'
import { messageOf, pluralize } from '../../../lib/text.js'
import { formatDuration } from '../../../lib/units.js'
import { showProgress } from '../../../terminal/progress.js'
import { say, warn, write } from '../../../terminal/terminal.js'
import type { OpenConfig, StateFlags } from '../../command-config.js'
import { fromExported, toExported } from '../export-format.js'
import { KeyPair } from '../protocol/encryption.js'
import { formatKey } from '../protocol/key-text.js'
import type { StoredHash } from '../storage.js'
import { storageOf } from './setup.js'

const BATCH = 10_000
/** If this many lines at the start of a file all fail, the file is not an export. Other bad lines are only skipped. */
const MAX_LEADING_ERRORS = 3
const hashes = (count: number): string => pluralize(count, 'hash', 'hashes')

export async function exportHashes(flags: StateFlags, open: OpenConfig): Promise<void> {
  const config = await open(flags, 'read')
  const { backend, store } = await storageOf(config)
  if (!backend) throw new Error(`nothing has been learned in ${config.stateName}`)
  let count = 0
  let output = ''
  for (const hash of backend.all()) {
    if (store.isExpired(hash)) continue
    output += `${JSON.stringify(toExported(hash))}\n`
    if (++count % 100 > 0) continue
    await write(output)
    output = ''
  }
  await write(output)
  say(`exported ${hashes(count)}`)
}

export async function importHashes(paths: readonly string[], flags: StateFlags, open: OpenConfig): Promise<void> {
  const files = paths.map(openLogFile)
  const config = await open(flags, 'write')
  const { store } = await storageOf(config)
  const counts = { imported: 0, expired: 0 }
  const batch: StoredHash[] = []
  const hideProgress = showProgress(files)
  try {
    for (const file of files) {
      for await (const hash of hashesIn(file)) {
        counts[store.isExpired(hash) ? 'expired' : 'imported']++
        if (!store.isExpired(hash) && batch.push(hash) === BATCH) await store.restore(batch.splice(0))
      }
    }
    await store.restore(batch)
  } finally {
    hideProgress()
    await config.close()
  }
  say(`imported ${hashes(counts.imported)}`)
  if (counts.expired > 0)
    warn(
      `left out ${hashes(counts.expired)} older than ${formatDuration(store.retention.expire)}; to keep them, give a config with a longer fuzzy_storage.expire`,
    )
}

async function* hashesIn(file: LogFile): AsyncGenerator<StoredHash> {
  if (isSqlite(file)) {
    yield* (await import('../io/rspamd-sqlite.js')).hashesInSqlite(file.name)
    say(
      `mail matches the hashes of ${file.name} only under a rule that has no "servers", and the algorithm and keys that Rspamd learned them with`,
    )
    return
  }
  let faults = 0
  for await (const { line, read } of jsonLinesOf(file)) {
    try {
      yield fromExported(read())
    } catch (error) {
      warn(`${file.name}:${line}: not imported: ${messageOf(error)}`)
      process.exitCode = 1
      if (++faults === line && line === MAX_LEADING_ERRORS)
        throw new Error(`${file.name} is neither an export of hashes nor an SQLite storage`)
    }
  }
}

function isSqlite({ name, rereadable }: LogFile): boolean {
  if (!rereadable) return false
  const [descriptor, start] = [openSync(name, 'r'), Buffer.alloc(15)]
  readSync(descriptor, start)
  closeSync(descriptor)
  return start.toString('latin1') === 'SQLite format 3'
}

export async function printKeypair(): Promise<void> {
  const { publicKey, privateKey } = new KeyPair()
  await write(`keypair:\n  pubkey: ${formatKey(publicKey)}\n  privkey: ${formatKey(privateKey)}\n`)
}
