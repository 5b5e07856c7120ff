import { DIGEST_BYTES, type Fingerprint, HASH_TEXT, hex, type PartHash } from './hash.js'
import type { Purpose } from './hasher.js'
import { type Flag, LearnError, type Learner, type LearnOptions } from './learner.js'
import type { Hashed } from './lookup.js'
import type { Rule } from './rule.js'
import { MAX_MESSAGE_ID, type Match, type RemoteStorage } from './storage.js'

type Hash = (mail: string | Uint8Array, rules: readonly Rule[], purpose: Purpose) => Promise<Hashed[]>

/** Adds hashes to the storages of a check's rules, and deletes them. */
export class Trainer implements Omit<Learner, 'count'> {
  readonly #rules: readonly Rule[]
  readonly #hash: Hash

  constructor(rules: readonly Rule[], hash: Hash) {
    this.#rules = rules
    this.#hash = hash
  }

  async add(mail: string | Uint8Array, flag: Flag, weight = 1, options: LearnOptions = {}): Promise<string[]> {
    if (!Number.isInteger(weight) || Math.abs(weight) >= 2 ** 31)
      throw new LearnError(400, 'The weight must be a whole number')
    return this.#write(mail, flag, options.as_is ? 'learn as is' : 'learn', async (rule, given, number = 0) => {
      const { storage, isGood } = rule
      const keepsId = options.store_message_id ?? rule.options.store_message_id
      const hashes = given.map(({ digest, shingles, sketch, messageId }) => ({
        digest,
        shingles,
        sketch,
        messageId: keepsId ? messageId?.replace(/[^!-~]/g, '').slice(0, MAX_MESSAGE_ID) : undefined,
      }))
      // In Rspamd, the latest flag always replaces the earlier one.
      const keeps = (old: number): boolean => rule.options.algorithm === 'breakwater' && isGood(old) && !isGood(number)
      if ('find' in storage) return storage.add(hashes, number, weight, keeps)
      const stored = rule.options.algorithm === 'breakwater' ? await storedIn(storage, hashes) : []
      const allowed = hashes.filter((_, index) => !(stored[index] && keeps(stored[index].flag)))
      await storage.add(allowed, number, weight)
      return allowed
    })
  }

  delete(mail: string | Uint8Array, flag?: Flag): Promise<string[]> {
    return this.#write(mail, flag, 'delete', deleteFrom)
  }

  async deleteHashes(texts: readonly string[], flag?: Flag): Promise<string[]> {
    const hashes = this.wholeHashes(texts, flag).map((text) => ({ digest: Buffer.from(text, 'hex') }))
    const deleted = await Promise.all(
      Array.from(this.#writable(flag), ([rule, number]) => deleteFrom(rule, hashes, number)),
    )
    return namesOf(deleted.flat())
  }

  /** Completes each short hash to the stored hash that starts with it. One that matches none is left out. */
  wholeHashes(texts: readonly string[], flag?: Flag): string[] {
    const storages = new Set(Array.from(this.#writable(flag).keys(), ({ storage }) => storage))
    return texts.flatMap((given) => {
      const text = given.trim().toLowerCase()
      if (!HASH_TEXT.test(text)) throw new LearnError(400, 'A hash must be 10 to 128 hexadecimal digits')
      if (text.length === 2 * DIGEST_BYTES) return text
      const found = [...storages].flatMap((storage) => ('find' in storage ? storage.startingWith(text) : []))
      if (found.length > 1) throw new LearnError(400, `${found.length} hashes start with ${text}; give more digits`)
      const remote = [...storages].find((storage) => !('find' in storage))
      if (found.length === 0 && remote)
        throw new LearnError(
          400,
          `${remote.name} finds only whole hashes: delete ${text} on that server, or get the whole hash from "fuzzy check"`,
        )
      return found.map(hex)
    })
  }

  async #write(
    mail: string | Uint8Array,
    flag: Flag | undefined,
    purpose: Purpose,
    write: (rule: Rule, hashes: readonly PartHash[], flag: number | undefined) => Promise<readonly Fingerprint[]>,
  ): Promise<string[]> {
    const flags = this.#writable(flag)
    // Of rules that share a storage and a hasher, write to only one, or the weight would be added twice.
    const rules = [...flags.keys()].filter(
      (rule, index, all) =>
        all.findIndex(({ storage, hasher }) => storage === rule.storage && hasher === rule.hasher) === index,
    )
    const all = (await this.#hash(mail, rules, purpose)).filter(({ hashes }) => hashes.length > 0)
    if (all.length === 0) throw new NothingToHash(flag)
    return namesOf((await Promise.all(all.map(({ rule, hashes }) => write(rule, hashes, flags.get(rule))))).flat())
  }

  /** Returns the writable rules that have this flag, each mapped to its number for the flag. */
  #writable(flag: Flag | undefined): Map<Rule, number | undefined> {
    const flags = new Map<Rule, number | undefined>()
    for (const rule of this.#rules.filter(({ options }) => !options.read_only)) {
      const [, entry] =
        Object.entries(rule.options.fuzzy_map).find(([name, each]) => flag === name || flag === each.flag) ?? []
      if (entry || flag === undefined) flags.set(rule, entry?.flag)
    }
    if (flags.size === 0) throw new LearnError(404, `No fuzzy rules matched for flag ${flag ?? 'any'}`)
    return flags
  }
}

/** Thrown if a mail has nothing to recognise it by. The message is Rspamd's, because scripts look for it. */
export class NothingToHash extends LearnError {
  constructor(flag: Flag | undefined) {
    super(404, `No content to generate fuzzy for flag ${flag ?? 'any'}`)
  }
}

/** Deletes the hashes that are stored under `flag`, or under any flag, and returns them. */
async function deleteFrom(
  { storage }: Rule,
  hashes: readonly Fingerprint[],
  flag: number | undefined,
): Promise<readonly Fingerprint[]> {
  if ('find' in storage) return storage.delete(hashes, flag)
  const stored = await storedIn(storage, hashes)
  // Rspamd stores a hash some time after it was added, so one that is not found yet is deleted too.
  const wanted = (index: number): boolean => flag === undefined || (stored[index]?.flag ?? flag) === flag
  await storage.delete(
    hashes.filter((_, index) => wanted(index)),
    flag ?? 0,
  )
  return hashes.filter((_, index) => stored[index] && wanted(index))
}

/** Asks without shingles, so that only the same digest matches. */
async function storedIn(storage: RemoteStorage, hashes: readonly Fingerprint[]): Promise<(Match | undefined)[]> {
  return hashes.length > 0 ? storage.query(hashes.map(({ digest }) => ({ digest }))) : []
}

function namesOf(hashes: readonly Fingerprint[]): string[] {
  return [...new Set(hashes.map(({ digest }) => hex(digest)))]
}
