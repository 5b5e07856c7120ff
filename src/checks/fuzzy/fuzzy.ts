import type { CheckContext, Drop } from '../../core/check.js'
import type { GuardEvent } from '../../core/event.js'
import { mailBytesOf, readMail } from '../../formats/mail/mail-of.js'
import { mapped } from '../../lib/mapped.js'
import { type Exemption, exemptionTest } from './exemptions.js'
import type { FuzzySymbol } from './findings.js'
import { describeSymbol } from './findings.js'
import type { MailHashes } from './hash.js'
import type { Purpose } from './hasher.js'
import type { Flag, LearnOptions } from './learner.js'
import { findLocally, type Hashed, hashedBy, type Outcome, query } from './lookup.js'
import type { ParsedFuzzy } from './options.js'
import { type FuzzyIo, type Rule, rulesOf } from './rule.js'
import { actionFor, symbolsOf, totalOf } from './score.js'
import { Trainer } from './trainer.js'
import type { FuzzyCheck } from './types.js'

/** Larger mails are hashed in a worker thread. Up to this size, hashing takes a few milliseconds at most. */
const LARGE_MAIL_BYTES = 32 * 1024
const SECONDS_BETWEEN_NOTICES = 60

/** Scores a mail by its similarity to the mails that were learned. */
export class Fuzzy implements FuzzyCheck {
  readonly name = 'fuzzy'
  readonly shadow: boolean | undefined
  readonly #options: ParsedFuzzy
  readonly #services: FuzzyIo
  readonly #rules: readonly Rule[]
  readonly #trainer: Trainer
  readonly #exemptionOf: (event: GuardEvent) => Exemption
  readonly #counts = { hits: 0, unanswered: 0, incomplete: 0 }
  /** For each rule, the current error of its storage and the earliest time for the next notice about it. */
  readonly #storageHealth = new Map<Rule, { problem: string | undefined; quietUntil: number }>()

  constructor(options: ParsedFuzzy, services: FuzzyIo) {
    this.shadow = options.shadow
    this.#options = options
    this.#services = services
    this.#rules = rulesOf(options, services)
    this.#trainer = new Trainer(this.#rules, (mail, rules, purpose) => this.#hash(mail, rules, purpose))
    this.#exemptionOf = exemptionTest(options)
  }

  prepare(event: GuardEvent): Promise<Outcome[]> | undefined {
    const large = (event.bytes ?? event.data).length > LARGE_MAIL_BYTES
    if (!(large || this.#rules.some(({ options }) => options.servers)) || this.#exemptionOf(event) === 'unchecked')
      return undefined
    return this.#hash(event.bytes ?? event.data, this.#rules).then((all) => Promise.all(all.map(query)))
  }

  judge(event: GuardEvent, context: CheckContext): Drop | undefined {
    const exemption = this.#exemptionOf(event)
    if (exemption === 'unchecked') return undefined
    const outcomes =
      (context.prepared as Outcome[] | undefined) ??
      mapped(hashSync(mailBytesOf(event.bytes ?? event.data), this.#rules), findLocally)
    const { actions } = this.#options
    const symbols = symbolsOf(outcomes, actions, exemption === 'never rejected' ? 'a recipient is exempt' : undefined)
    const score = totalOf(symbols)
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

  /** Returns the hashes that learning the mail would store, under each rule. */
  async hashesOf(mail: string | Uint8Array): Promise<(MailHashes & { readonly rule: string })[]> {
    return (await this.#hash(mail, this.#rules, 'learn')).map(({ rule, ...hashes }) => ({ ...hashes, rule: rule.name }))
  }

  add(mail: string | Uint8Array, flag: Flag, weight?: number, options?: LearnOptions): Promise<string[]> {
    return this.#trainer.add(mail, flag, weight, options)
  }

  delete(mail: string | Uint8Array, flag?: Flag): Promise<string[]> {
    return this.#trainer.delete(mail, flag)
  }

  deleteHashes(texts: readonly string[], flag?: Flag): Promise<string[]> {
    return this.#trainer.deleteHashes(texts, flag)
  }

  wholeHashes(texts: readonly string[], flag?: Flag): string[] {
    return this.#trainer.wholeHashes(texts, flag)
  }

  async count(): Promise<Record<string, number>> {
    const counts = await Promise.allSettled(this.#rules.map(async ({ name, storage }) => [name, await storage.count()]))
    return Object.fromEntries(counts.flatMap((count) => (count.status === 'fulfilled' ? [count.value] : [])))
  }

  async #hash(mail: string | Uint8Array, rules: readonly Rule[], purpose?: Purpose): Promise<Hashed[]> {
    const bytes = mailBytesOf(mail)
    if (bytes.length <= LARGE_MAIL_BYTES) return hashSync(bytes, rules, purpose)
    const jobs = rules.map((rule) => ({ settings: rule.settings, purpose: purpose ?? scanOf(rule) }))
    const all = await this.#services.hashInWorker(bytes, jobs)
    return rules.map((rule, index) => hashedBy(rule, all[index] as MailHashes))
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
      const wasAsked = hashes.some(({ learnable }) => learnable !== false)
      if (wasAsked) health.problem = outcome.failure ? `${rule.name}: ${outcome.failure}` : undefined
      if (!wasAsked || health.problem === undefined) continue
      this.#counts.unanswered++
      warnings.push(health.problem)
      if (now < health.quietUntil) continue
      health.quietUntil = now + SECONDS_BETWEEN_NOTICES
      notify({ type: 'storage-failed', source: rule.storage.name, reason: health.problem })
    }
    return warnings
  }
}

/** A mail is hashed as in stored format 1 too, but only while the storage may still hold such hashes. */
function scanOf({ storage }: Rule): Purpose {
  return 'find' in storage && !storage.hasPartHashes ? 'scan' : 'scan all'
}

function hashSync(bytes: Buffer, rules: readonly Rule[], given?: Purpose): Hashed[] {
  const mail = readMail(bytes)
  const done: { rule: Rule; purpose: Purpose; hashes: MailHashes }[] = []
  return mapped(rules, (rule) => {
    const purpose = given ?? scanOf(rule)
    const same = done.find((each) => each.rule.hasher === rule.hasher && each.purpose === purpose)
    const hashes = same?.hashes ?? rule.hasher.hash(mail, purpose)
    done.push({ rule, purpose, hashes })
    return hashedBy(rule, hashes)
  })
}
