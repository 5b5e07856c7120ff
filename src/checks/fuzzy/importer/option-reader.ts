import * as z from 'zod'
import type { BlockFile, Entry } from '../../../importing/block-file.js'
import { flag, numeric } from '../../../options/schemas.js'
import { wordsOf } from './entries.js'
import type { ConfigFolder } from './io/config-folder.js'
import { LIST_OPTIONS, ListReader } from './lists.js'

export type Options = Record<string, unknown>

const NEW_NAMES = new Map(
  Object.entries({
    hits_limit: 'max_score',
    'add header': 'add_header',
    trusted_ips: 'secure_ip',
    allow_ip: 'secure_ip',
  }),
)
const NUMBERS = ['max_score', 'min_length', 'retransmits', 'flag', 'reject', 'add_header', 'greylist']
const FLAGS = ['skip_unknown', 'read_only', 'encrypted_only']

/** Converts Rspamd's options to ours, and notes those that we do not have. */
export class OptionReader {
  readonly #file: BlockFile
  readonly #lists: ListReader

  constructor(file: BlockFile, folder: ConfigFolder) {
    this.#file = file
    this.#lists = new ListReader(file, folder)
  }

  /** Converts the entries that are among `keys`, and validates them with `shape`. A repeated list is joined. */
  read(entries: readonly Entry[], shape: Readonly<Record<string, z.ZodType>>, keys = Object.keys(shape)): Options {
    const options: Options = {}
    for (const entry of entries) {
      const key = NEW_NAMES.get(entry.key) ?? entry.key
      if (!keys.includes(key)) {
        this.leaveOut(entry)
        continue
      }
      const list = this.#listOf(key, entry)
      const value = list ? joinLists(options[key], list) : this.#valueOf(key, entry)
      if (value === undefined) continue
      this.#file.read(entry, shape[key] as z.ZodType, value)
      options[key] = value
    }
    return options
  }

  leaveOut(entry: Entry): void {
    const hint = entry.key.startsWith('.')
      ? '; to have it all in one file, import the output of "rspamadm configdump"'
      : ''
    this.#file.note(entry, `not carried over${hint}`)
  }

  #listOf(key: string, entry: Entry): string[] | undefined {
    const type = LIST_OPTIONS.get(key)
    if (type) return this.#lists.read(entry, type)
    return key === 'mime_types' ? wordsOf(entry) : undefined
  }

  #valueOf(key: string, entry: Entry): unknown {
    const { value } = entry
    if (FLAGS.includes(key)) return this.#file.read(entry, flag)
    if (NUMBERS.includes(key)) return this.#file.read(entry, numeric(z.number()))
    // In UCL, the suffix k means 1,000 and kb means 1,024.
    return key === 'min_bytes' && typeof value === 'string' ? value.replace(/([kmg])b$/i, '$1iB') : value
  }
}

/** Joins lists without duplicates. An empty result is undefined, because our options refuse an empty list. */
export function joinLists(...lists: unknown[]): unknown[] | undefined {
  const items = new Set(lists.flatMap((list) => list ?? []))
  return items.size > 0 ? [...items] : undefined
}
