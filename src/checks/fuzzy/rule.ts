import { type HashSettings, hashTest, type MailHashes } from './hash.js'
import { Hasher, type Purpose } from './hasher.js'
import { DEFAULT_WEIGHTS, type ParsedFuzzy, type ParsedRule } from './options.js'
import type { LocalStorage, RemoteStorage, Storage } from './storage.js'

export interface HashJob {
  readonly settings: HashSettings
  readonly purpose: Purpose
}

/** The I/O that a fuzzy check depends on. */
export interface FuzzyIo {
  /** The embedded storage. */
  readonly store: LocalStorage
  connect(rule: ParsedRule, options: Pick<ParsedFuzzy, 'timeout' | 'retransmits'>): RemoteStorage
  /** Hashes a large mail without blocking this thread. */
  hashInWorker(mail: Uint8Array, jobs: readonly HashJob[]): Promise<MailHashes[]>
}

export interface Rule {
  readonly name: string
  readonly options: ParsedRule
  readonly settings: HashSettings
  /** Rules with the same settings share a hasher, so that a mail is hashed only once. */
  readonly hasher: Hasher
  readonly storage: Storage
  isSkipped(digest: Uint8Array): boolean
  /** Returns the symbol for a flag, or undefined if matches with that flag are skipped. */
  symbolOf(flag: number): { readonly name: string; readonly maxScore: number; readonly weight: number } | undefined
  /** Whether the flag is for good mail, which is so if its symbol has a negative score. */
  isGood(flag: number): boolean
}

export function nameOfRule({ name, servers }: ParsedRule, index: number): string {
  return name ?? (index === 0 && !servers ? 'local' : `rule ${index + 1}`)
}

export function rulesOf(check: ParsedFuzzy, services: FuzzyIo): Rule[] {
  const hashers = new Map<string, Hasher>()
  const symbolNamed = (name: string, maxScore: number): { name: string; maxScore: number; weight: number } => ({
    name,
    maxScore,
    weight: [check.weights, DEFAULT_WEIGHTS].find((each) => Object.hasOwn(each, name))?.[name] ?? 1,
  })
  return check.rules.map((options, index) => {
    const { algorithm, fuzzy_key, fuzzy_shingles_key, mime_types, dots_join_words, max_score } = options
    const { min_length = check.min_length, min_bytes = check.min_bytes, symbol = check.symbol } = options
    const settings = { algorithm, fuzzy_key, fuzzy_shingles_key, mime_types, dots_join_words, min_length, min_bytes }
    const hasher = hashers.get(JSON.stringify(settings)) ?? new Hasher(settings)
    hashers.set(JSON.stringify(settings), hasher)
    const mapped = new Map(
      Object.entries(options.fuzzy_map).map(([name, entry]) => [
        entry.flag,
        symbolNamed(name, entry.max_score ?? max_score),
      ]),
    )
    const unknown = options.skip_unknown ? undefined : symbolNamed(symbol, max_score)
    return {
      name: nameOfRule(options, index),
      options,
      settings,
      hasher,
      storage: options.servers ? services.connect(options, check) : services.store,
      isSkipped: hashTest(options.skip_hashes),
      symbolOf: (flag) => mapped.get(flag) ?? unknown,
      isGood: (flag) => (mapped.get(flag)?.weight ?? 0) < 0,
    }
  })
}
