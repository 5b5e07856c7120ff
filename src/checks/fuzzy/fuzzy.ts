import type { CheckContext, Drop } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { mailBytesOf } from '../../formats/mail/mail-of.js'
import { type Mail, parseMail } from '../../formats/mail/mime.js'
import { senderTest } from '../../lib/sender-map.js'
import { messageOf } from '../../lib/text.js'
import type { FuzzySymbol } from './findings.js'
import { describeSymbol } from './findings.js'
import { digestFromHex, type Fingerprint, hex, type MailHashes } from './hash.js'
import type { Hasher } from './hasher.js'
import { type Flag, LearnError } from './learner.js'
import type { ParsedFuzzy } from './options.js'
import { type FuzzyIo, type Rule, rulesOf } from './rule.js'
import { type Answer, actionFor, symbolsOf } from './score.js'
import type { FuzzyCheck } from './types.js'

/** Larger mails are hashed in a worker thread. Up to this size, hashing takes a few milliseconds at most. */
const LARGE_MAIL_BYTES = 32 * 1024
const SECONDS_BETWEEN_NOTICES = 60

interface Hashed extends MailHashes {
  readonly rule: Rule
}

/** The storage's answer, or the reason why the lookup failed. */
type Outcome = Answer | (Hashed & { readonly failure: string })

/** Scores a mail by its similarity to the mails that were learned. */
export class Fuzzy implements FuzzyCheck {
  readonly name = 'fuzzy'
  readonly shadow: boolean | undefined
  readonly #options: ParsedFuzzy
  readonly #services: FuzzyIo
  readonly #rules: readonly Rule[]
  readonly #whitelisted: (source: string) => boolean
  readonly #counts = { hits: 0, unanswered: 0, incomplete: 0 }
  /** For each rule, the current error of its storage and the earliest time for the next notice about it. */
  readonly #storageHealth = new Map<Rule, { problem: string | undefined; quietUntil: number }>()

  constructor(options: ParsedFuzzy, services: FuzzyIo) {
    this.shadow = options.shadow
    this.#options = options
    this.#services = services
    this.#rules = rulesOf(options, services)
    this.#whitelisted = senderTest(options.whitelist ?? [])
  }

  prepare(event: GuardEvent): Promise<Outcome[]> | undefined {
    const large = (event.bytes ?? event.data).length > LARGE_MAIL_BYTES
    if (this.#whitelisted(event.source) || !(large || this.#rules.some(({ options }) => options.servers)))
      return undefined
    const hashed = large
      ? this.#hash(event.bytes ?? event.data, this.#rules)
      : Promise.resolve(hashSync(mailOf(event), this.#rules))
    return hashed.then((all) => Promise.all(all.map(query)))
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    if (this.#whitelisted(event.source)) return undefined
    const outcomes =
      (context.prepared as Outcome[] | undefined) ?? hashSync(mailOf(event), this.#rules).map(findLocally)
    const { actions, weights } = this.#options
    const symbols = symbolsOf(
      outcomes.filter((outcome) => 'matches' in outcome),
      weights,
    )
    const score = Math.round(symbols.reduce((sum, symbol) => sum + symbol.score, 0) * 1e6) / 1e6
    const action = actionFor(score, actions)
    const warnings = this.#collectWarnings(outcomes, context)
    if (symbols.length > 0) this.#counts.hits++
    context.report({
      score,
      symbols,
      ...(typeof actions.reject === 'number' && { required_score: actions.reject }),
      ...(action !== 'no action' && !context.shadow && { mail_action: action }),
      ...(warnings.length > 0 && { warnings }),
    })
    if (action !== 'reject') return undefined
    const first = symbols[0] as FuzzySymbol
    return {
      rule: first.name,
      reason: `scored ${score.toFixed(2)}, and ${actions.reject} rejects: ${describeSymbol(first)}`,
    }
  }

  stats(): Readonly<Record<string, unknown>> {
    const [embedded] = this.#rules.flatMap(({ storage }) => ('find' in storage ? storage : []))
    const problem = [...this.#storageHealth.values()].find((health) => health.problem)?.problem
    return { ...this.#counts, ...(embedded && { hashes: embedded.count() }), ...(problem && { problem }) }
  }

  /** Returns the mail's hashes under each rule. */
  async hashesOf(mail: string | Uint8Array): Promise<(MailHashes & { readonly rule: string })[]> {
    return (await this.#hash(mail, this.#rules)).map(({ rule, ...hashes }) => ({ ...hashes, rule: rule.name }))
  }

  async add(mail: string | Uint8Array, flag: Flag, weight = 1): Promise<string[]> {
    if (!Number.isInteger(weight) || Math.abs(weight) >= 2 ** 31)
      throw new LearnError(400, 'The weight must be a whole number')
    return this.#write(mail, flag, ({ storage }, hashes, number) => storage.add(hashes, number, weight))
  }

  delete(mail: string | Uint8Array, flag?: Flag): Promise<string[]> {
    return this.#write(mail, flag, ({ storage }, hashes, number) => storage.delete(hashes, number))
  }

  async deleteHashes(texts: readonly string[], flag?: Flag): Promise<string[]> {
    const hashes = texts.map((text) => ({ digest: digestFromHex(text) }))
    await Promise.all(Array.from(this.#writable(flag), ([{ storage }, number]) => storage.delete(hashes, number)))
    return hashes.map(({ digest }) => hex(digest))
  }

  async count(): Promise<Record<string, number>> {
    const counts = await Promise.allSettled(this.#rules.map(async ({ name, storage }) => [name, await storage.count()]))
    return Object.fromEntries(counts.flatMap((count) => (count.status === 'fulfilled' ? [count.value] : [])))
  }

  async #write(
    mail: string | Uint8Array,
    flag: Flag | undefined,
    write: (rule: Rule, hashes: readonly Fingerprint[], flag: number) => Promise<void>,
  ): Promise<string[]> {
    const flags = this.#writable(flag)
    // Of rules that share a storage and a hasher, write to only one, or the weight would be added twice.
    const rules = [...flags.keys()].filter(
      (rule, index, all) =>
        all.findIndex(({ storage, hasher }) => storage === rule.storage && hasher === rule.hasher) === index,
    )
    const all = (await this.#hash(mail, rules)).filter(({ hashes }) => hashes.length > 0)
    if (all.length === 0) throw new NothingToHash(flag)
    await Promise.all(all.map(({ rule, hashes }) => write(rule, hashes, flags.get(rule) as number)))
    return [...new Set(all.flatMap(({ hashes }) => hashes.map(({ digest }) => hex(digest))))]
  }

  /** Returns the writable rules that have this flag, each mapped to its number for the flag. */
  #writable(flag: Flag | undefined): Map<Rule, number> {
    const flags = new Map<Rule, number>()
    for (const rule of this.#rules.filter(({ options }) => !options.read_only)) {
      const [, entry] =
        Object.entries(rule.options.fuzzy_map).find(([name, each]) => flag === name || flag === each.flag) ?? []
      if (entry || flag === undefined) flags.set(rule, entry?.flag ?? 0)
    }
    if (flags.size === 0) throw new LearnError(404, `No fuzzy rules matched for flag ${flag ?? 'any'}`)
    return flags
  }

  async #hash(mail: string | Uint8Array, rules: readonly Rule[]): Promise<Hashed[]> {
    const bytes = mailBytesOf(mail)
    if (bytes.length <= LARGE_MAIL_BYTES) return hashSync(parseMail(bytes), rules)
    const all = await this.#services.hashInWorker(
      bytes,
      rules.map(({ settings }) => settings),
    )
    return rules.map((rule, index) => ({ ...(all[index] as MailHashes), rule }))
  }

  /** Records incomplete mails and storage failures, and returns the warnings for the verdict. */
  #collectWarnings(outcomes: readonly Outcome[], { now, notify }: CheckContext): string[] {
    const cut = outcomes[0]?.cut
    const warnings = cut ? [`not all of the mail was read: ${cut}`] : []
    if (cut) this.#counts.incomplete++
    for (const outcome of outcomes) {
      const { rule, hashes } = outcome
      const health = this.#storageHealth.get(rule) ?? { problem: undefined, quietUntil: 0 }
      this.#storageHealth.set(rule, health)
      if (hashes.length > 0) health.problem = 'failure' in outcome ? `${rule.name}: ${outcome.failure}` : undefined
      if (hashes.length === 0 || health.problem === undefined) continue
      this.#counts.unanswered++
      warnings.push(health.problem)
      if (now < health.quietUntil) continue
      health.quietUntil = now + SECONDS_BETWEEN_NOTICES
      notify({ type: 'storage-failed', source: rule.storage.name, reason: health.problem })
    }
    return warnings
  }
}

/** Thrown if no part of a mail is long enough to hash. The message is Rspamd's, because scripts look for it. */
export class NothingToHash extends LearnError {
  constructor(flag: Flag | undefined) {
    super(404, `No content to generate fuzzy for flag ${flag ?? 'any'}`)
  }
}

function hashSync(mail: Mail, rules: readonly Rule[]): Hashed[] {
  const known = new Map<Hasher, MailHashes>()
  return rules.map((rule) => {
    const hashes = known.get(rule.hasher) ?? rule.hasher.hash(mail)
    known.set(rule.hasher, hashes)
    return { ...hashes, rule }
  })
}

function findLocally(hashed: Hashed): Outcome {
  const { storage } = hashed.rule
  if ('find' in storage) return { ...hashed, matches: hashed.hashes.map((hash) => storage.find(hash)) }
  return { ...hashed, failure: `${storage.name} was not asked, as this way of checking cannot wait` }
}

async function query(hashed: Hashed): Promise<Outcome> {
  const { storage } = hashed.rule
  if ('find' in storage) return findLocally(hashed)
  try {
    return { ...hashed, matches: hashed.hashes.length > 0 ? await storage.query(hashed.hashes) : [] }
  } catch (error) {
    return { ...hashed, failure: messageOf(error) }
  }
}

function mailOf(event: GuardEvent): Mail {
  return parseMail(mailBytesOf(event.bytes ?? event.data))
}
