import * as z from 'zod'
import { isMap, type Meta } from '../../core/event.js'
import { BlockFile, type Entry, entriesOf, isBlock, type Value } from '../../importing/block-file.js'
import type { Imported } from '../../importing/importer.js'
import { ConfigError } from '../../lib/problem.js'
import { flag, numeric } from '../../options/schemas.js'
import { fuzzySchema, ruleSchema } from './options.js'
import { storageSchema } from './storage-options.js'

type Options = Record<string, unknown>

const NEW_NAMES = new Map(
  Object.entries({
    hits_limit: 'max_score',
    'add header': 'add_header',
    trusted_ips: 'secure_ip',
    allow_ip: 'secure_ip',
  }),
)
const LISTS = ['servers', 'mime_types', 'whitelist', 'allow_update', 'secure_ip']
const NUMBERS = ['max_score', 'min_length', 'retransmits', 'flag']
const FLAGS = ['skip_unknown', 'read_only', 'encrypted_only']
const CHECK_KEYS = ['symbol', 'min_length', 'min_bytes', 'whitelist', 'timeout', 'retransmits']

/** Converts a whole rspamd.conf, the output of `rspamadm configdump`, or a file with just the module's options. */
export function importRspamd(name: string, bytes: Buffer): Imported {
  const file = new BlockFile(name, bytes, true)
  const config = new Conversion(file).config()
  return { config, notes: file.notes }
}

class Conversion {
  readonly #file: BlockFile
  readonly #check: Options = {}
  readonly #rules: Options[] = []
  readonly #weights = new Map<string, number>()
  readonly #actions: Options = {}
  readonly #inputs: Meta[] = []
  #storage: Options | undefined

  constructor(file: BlockFile) {
    this.#file = file
    const bare =
      !file.entries.some(({ key }) => key === 'fuzzy_check') && file.entries.some(({ key }) => key === 'rule')
    if (bare) this.#module(file.entries)
    else for (const entry of file.entries) this.#section(entry)
  }

  config(): Meta {
    const { name } = this.#file
    if (this.#rules.length === 0 && !this.#storage && this.#weights.size === 0)
      throw new ConfigError(`${name}: it has no rule of fuzzy_check and no fuzzy worker`)
    const symbols = this.#rules.flatMap(({ symbol, fuzzy_map }) => [
      symbol,
      ...Object.keys(isMap(fuzzy_map) ? fuzzy_map : {}),
    ])
    const weights = [...this.#weights].filter(
      ([symbol]) => symbols.length === 0 || [this.#check.symbol, ...symbols].includes(symbol),
    )
    if (Object.keys(this.#actions).length === 0 && this.#rules.length > 0)
      this.#file.notes.push(`${name}: it sets no actions, so ours apply: a score of 6 rejects, and 3 adds a header`)
    if (!this.#storage && this.#rules.length > 0 && this.#rules.every(({ servers }) => servers))
      this.#file.notes.push(
        `${name}: every rule asks other servers; to learn or import hashes here, add a rule without "servers"`,
      )
    const fuzzy = {
      ...this.#check,
      weights: weights.length > 0 ? Object.fromEntries(weights) : undefined,
      actions: Object.keys(this.#actions).length > 0 ? { reject: null, add_header: null, ...this.#actions } : undefined,
      rules: this.#rules.length > 0 ? this.#rules : undefined,
    }
    const scans = this.#rules.length > 0 || !this.#storage
    const inputs = this.#inputs.length > 0 ? this.#inputs : [{ rspamd: {} }]
    return { fuzzy_storage: this.#storage, ...(scans && { inputs, checks: [{ fuzzy }] }) }
  }

  #section(entry: Entry): void {
    const { key } = entry
    if (key === 'fuzzy_check') this.#module(entriesOf(entry))
    else if (key === 'worker') this.#worker(entry)
    else if (['metric', 'group', 'symbols', 'symbol', 'actions'].includes(key)) this.#scores(entry)
    else this.#leaveOut(entry)
  }

  #module(entries: readonly Entry[]): void {
    const others = entries.filter(({ key }) => key !== 'rule')
    Object.assign(this.#check, this.#options(others, fuzzySchema.shape, CHECK_KEYS))
    for (const entry of others.filter(({ key }) => key === 'min_length' || key === 'min_bytes'))
      this.#file.note(entry, 'now applies to every rule; Rspamd ignores it outside a rule')
    for (const entry of entries.filter(({ key }) => key === 'rule').flatMap(named)) this.#rule(entry)
  }

  #rule(entry: Entry): void {
    const [maps, others] = split(entriesOf(entry), 'fuzzy_map')
    const symbols = maps.flatMap(entriesOf).map((each): [string, Options] => {
      const options = this.#options(entriesOf(each), { flag: numeric(z.int()), max_score: numeric(z.number()) })
      if (options.flag === undefined) throw this.#file.refusal(each, 'has no flag')
      return [each.key, options]
    })
    const keys = Object.keys(ruleSchema.shape).filter((key) => key !== 'dots_join_words')
    const options = this.#options(others, ruleSchema.shape, keys)
    if (symbols.length === 0)
      this.#file.note(entry, 'has no fuzzy_map, so the flags 1, 2 and 3 get our default symbols')
    if (!options.servers) this.#file.note(entry, 'has no servers, so it uses the embedded storage')
    // Default to Rspamd's algorithm instead of ours, so that the hashes that Rspamd has learned still match.
    const rule = {
      name: entry.name,
      algorithm: 'siphash',
      ...options,
      fuzzy_map: symbols.length > 0 ? Object.fromEntries(symbols) : undefined,
    }
    this.#file.read(entry, ruleSchema, rule)
    this.#rules.push(rule)
  }

  /** Collects symbol weights and action thresholds from the entry, at any depth. */
  #scores(entry: Entry): void {
    const entries = entriesOf(entry)
    const value = (...keys: string[]): Entry | undefined => entries.findLast(({ key }) => keys.includes(key))
    const weight = value('weight', 'score', 'weght')
    if (entry.key === 'actions') {
      const thresholds = entries.filter(({ value: each }) => each !== 'null')
      const number = numeric(z.number())
      Object.assign(this.#actions, this.#options(thresholds, { reject: number, add_header: number, greylist: number }))
    } else if (weight && !isBlock(weight.value)) {
      if (weight.key === 'weght') this.#file.note(weight, 'read as "weight"')
      this.#weights.set(
        entry.name ?? String(value('name')?.value ?? entry.key),
        this.#file.read(weight, numeric(z.number())),
      )
    } else {
      for (const each of entries) if (isBlock(each.value)) this.#scores(each)
    }
  }

  #worker(entry: Entry): void {
    for (const worker of named(entry)) {
      const [[bind], rest] = split(entriesOf(worker), 'bind_socket')
      const [[type], others] = split(rest, 'type')
      const kind = String(type?.value ?? worker.name).replace('_storage', '')
      const address =
        bind &&
        String([bind.value].flat()[0])
          .replace(/^localhost:/, '127.0.0.1:')
          .replace(/^\*(v4)?:/, '0.0.0.0:')
          .replace(/^\*v6:/, '[::]:')
      if (address !== undefined && !/:\d+$/.test(address))
        this.#file.note(bind as Entry, 'not carried over: we listen only on an address and a port')
      const listen = (fallback: number): string =>
        address && /:\d+$/.test(address) ? address : `127.0.0.1:${fallback}`
      if (kind === 'fuzzy') this.#storageWorker(worker, listen(11335), others)
      else if (kind === 'normal' || kind === 'controller')
        this.#inputs.push({ rspamd: { listen: listen(kind === 'normal' ? 11333 : 11334), ...this.#access(others) } })
      else if (kind === 'rspamd_proxy') this.#inputs.push({ milter: { listen: listen(11332) } })
      else this.#leaveOut(worker)
    }
  }

  #storageWorker(worker: Entry, listen: string, entries: readonly Entry[]): void {
    const [pairs, others] = split(entries, 'keypair')
    const [files, rest] = split(others, 'hashfile', 'hash_file', 'database')
    for (const file of files)
      this.#file.note(file, `take in its hashes with: breakwater fuzzy import -c CONFIG ${String(file.value)}`)
    const keypair = pairs
      .flatMap((pair) => [pair.value].flat().map((value) => entriesOf({ ...pair, value: value as Value })))
      .map((keys) =>
        Object.fromEntries(keys.filter(({ key }) => /^(pub|priv)key$/.test(key)).map(({ key, value }) => [key, value])),
      )
    const options = this.#options(rest, storageSchema.shape, ['allow_update', 'expire', 'encrypted_only'])
    this.#storage = { listen, expire: '2d', ...options, keypair: keypair.length > 0 ? keypair : undefined }
    this.#file.read(worker, storageSchema, this.#storage)
  }

  #access(entries: readonly Entry[]): Options {
    for (const entry of entries.filter(({ value }) => typeof value === 'string' && /^\$\d\$/.test(value)))
      this.#file.note(entry, 'is a hash, which we cannot check; put the password itself in its place')
    const text = z.string()
    return this.#options(entries, { password: text, enable_password: text, secure_ip: z.array(text) })
  }

  /** Converts the entries that `shape` knows to our option names. A repeated key becomes a list. */
  #options(entries: readonly Entry[], shape: Readonly<Record<string, z.ZodType>>, keys = Object.keys(shape)): Options {
    const options: Options = {}
    for (const entry of entries) {
      const key = NEW_NAMES.get(entry.key) ?? entry.key
      const value = keys.includes(key) ? this.#valueOf(key, entry, options[key]) : undefined
      if (value === undefined) {
        this.#leaveOut(entry)
        continue
      }
      this.#file.read(entry, shape[key] as z.ZodType, value)
      options[key] = value
    }
    return options
  }

  #valueOf(key: string, entry: Entry, earlier: unknown): unknown {
    const { value } = entry
    if (LISTS.includes(key)) {
      const items = [value].flat().flatMap((item) =>
        String(item)
          .replace(/^(round-robin|master-slave|random|hash|sequential):/, '')
          .split(/[\s,;]+/),
      )
      // Skip Rspamd maps (files and URLs), because the daemon would have to keep rereading them.
      const inline = items.filter((item) => item !== '' && !/^(\/|\$|\w+:\/\/|service=)/.test(item))
      if (inline.length === 0) return undefined
      const spelled = inline.flatMap((item) =>
        key === 'servers' ? item.replace(/(:\d+):\d+$/, '$1') : item === 'localhost' ? ['127.0.0.1', '::1'] : item,
      )
      return [...((earlier as string[] | undefined) ?? []), ...spelled]
    }
    if (FLAGS.includes(key)) return this.#file.read(entry, flag)
    // In UCL, the suffix k means 1,000 and kb means 1,024.
    if (key === 'min_bytes' && typeof value === 'string') return value.replace(/([kmg])b$/i, '$1iB')
    return NUMBERS.includes(key) || /^(reject|add_header|greylist)$/.test(key)
      ? this.#file.read(entry, numeric(z.number()))
      : value
  }

  #leaveOut(entry: Entry): void {
    const hint = entry.key.startsWith('.')
      ? '; to have it all in one file, import the output of "rspamadm configdump"'
      : ''
    this.#file.note(entry, `not carried over${hint}`)
  }
}

function split(entries: readonly Entry[], ...keys: string[]): [Entry[], Entry[]] {
  return [entries.filter(({ key }) => keys.includes(key)), entries.filter(({ key }) => !keys.includes(key))]
}

/** Expands an entry into named blocks. `rule "a" { … }` may also be written as `rule { a { … } }` or in a list. */
function named(entry: Entry): Entry[] {
  if (Array.isArray(entry.value)) return entry.value.flatMap((value) => named({ ...entry, value }))
  const inner = entriesOf(entry)
  const wraps =
    entry.name === undefined &&
    inner.length > 0 &&
    inner.every(({ key, value }) => isBlock(value) && key !== 'fuzzy_map')
  return wraps ? inner.map((each) => ({ ...each, key: entry.key, name: each.key })) : [entry]
}
