import * as z from 'zod'
import type { Meta } from '../../../core/event.js'
import { type BlockFile, type Entry, entriesOf } from '../../../importing/block-file.js'
import { storageSchema } from '../storage-options.js'
import { itemsOf, namedBlocks, split } from './entries.js'
import type { OptionReader, Options } from './option-reader.js'

const STORAGE_KEYS = ['allow_update', 'expire', 'encrypted_only', 'skip_hashes']

/** Converts Rspamd's workers to our inputs and our fuzzy storage. */
export class Workers {
  readonly inputs: Meta[] = []
  storage: Options | undefined
  readonly #file: BlockFile
  readonly #options: OptionReader

  constructor(file: BlockFile, options: OptionReader) {
    this.#file = file
    this.#options = options
  }

  add(entry: Entry): void {
    for (const worker of namedBlocks(entry)) {
      const [[bind], rest] = split(entriesOf(worker), 'bind_socket')
      const [[type], others] = split(rest, 'type')
      const kind = String(type?.value ?? worker.name).replace('_storage', '')
      const address = bind && this.#addressOf(bind)
      const listen = (port: number): string => address ?? `127.0.0.1:${port}`
      if (kind === 'fuzzy') this.#addStorage(worker, listen(11335), others)
      else if (kind === 'normal' || kind === 'controller')
        this.inputs.push({ rspamd: { listen: listen(kind === 'normal' ? 11333 : 11334), ...this.#access(others) } })
      else if (kind === 'rspamd_proxy') this.inputs.push({ milter: { listen: listen(11332) } })
      else this.#options.leaveOut(worker)
    }
  }

  #addressOf(bind: Entry): string | undefined {
    const address = String([bind.value].flat()[0])
      .replace(/^localhost:/, '127.0.0.1:')
      .replace(/^\*(v4)?:/, '0.0.0.0:')
      .replace(/^\*v6:/, '[::]:')
    if (/:\d+$/.test(address)) return address
    this.#file.note(bind, 'not carried over: we listen only on an address and a port')
    return undefined
  }

  #addStorage(worker: Entry, listen: string, entries: readonly Entry[]): void {
    const [pairs, others] = split(entries, 'keypair')
    const [files, rest] = split(others, 'hashfile', 'hash_file', 'database')
    for (const file of files)
      this.#file.note(file, `take in its hashes with: breakwater fuzzy import -c CONFIG ${String(file.value)}`)
    const keypair = pairs
      .flatMap(itemsOf)
      .map((pair) => split(entriesOf(pair), 'pubkey', 'privkey')[0])
      .map((keys) => Object.fromEntries(keys.map(({ key, value }) => [key, value])))
    const options = this.#options.read(rest, storageSchema.shape, STORAGE_KEYS)
    this.storage = { listen, expire: '2d', ...options, keypair: keypair.length > 0 ? keypair : undefined }
    this.#file.read(worker, storageSchema, this.storage)
  }

  #access(entries: readonly Entry[]): Options {
    for (const entry of entries.filter(({ value }) => typeof value === 'string' && /^\$\d\$/.test(value)))
      this.#file.note(entry, 'is a hash, which we cannot check; put the password itself in its place')
    const text = z.string()
    return this.#options.read(entries, { password: text, enable_password: text, secure_ip: z.array(text) })
  }
}
