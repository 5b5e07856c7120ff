import type { FuzzyMatch, FuzzySymbol, MailAction } from './findings.js'
import { hex, type MailHashes } from './hash.js'
import { DEFAULT_WEIGHTS, type ParsedFuzzy } from './options.js'
import type { Rule } from './rule.js'
import type { Match } from './storage.js'

/** Rspamd's score factors: for text if an image also matches, and for an image-only match with or without text. */
const TEXT_WITH_IMAGE = 1.1
const IMAGE_BESIDE_TEXT = 0.25
const IMAGE_ALONE = 0.9

/** The matches that one rule's storage returned, one for each of the mail's hashes. */
export interface Answer extends MailHashes {
  readonly rule: Rule
  readonly matches: readonly (Match | undefined)[]
}

/** Returns the matched symbols, highest score first. Several matches of one symbol do not add up. */
export function symbolsOf(answers: readonly Answer[], weights: ParsedFuzzy['weights']): FuzzySymbol[] {
  const symbols = new Map<string, { name: string; score: number; weight: number; matches: FuzzyMatch[] }>()
  for (const { rule, hashes, matches, hasText } of answers) {
    const matched = (kind: string): boolean => hashes.some((hash, index) => hash.kind === kind && matches[index])
    const factors = {
      txt: matched('img') ? TEXT_WITH_IMAGE : 1,
      img: matched('txt') ? 1 : hasText ? IMAGE_BESIDE_TEXT : IMAGE_ALONE,
      bin: 1,
    }
    for (const [index, { kind, part }] of hashes.entries()) {
      const match = matches[index]
      const { name, maxScore = 0 } = (match && rule.symbolOf(match.flag)) ?? {}
      if (!match || name === undefined || rule.isSkipped(match.digest)) continue
      const weight = [weights, DEFAULT_WEIGHTS].find((each) => Object.hasOwn(each, name))?.[name] ?? 1
      const { flag, probability } = match
      const certainty = maxScore === 0 ? 0 : Math.tanh((Math.E * match.weight) / maxScore)
      const score = Math.round(weight * certainty * Math.sqrt(probability) * factors[kind] * 1e6) / 1e6
      const symbol = symbols.get(name) ?? { name, score, weight, matches: [] }
      const found = { rule: rule.name, part, kind, hash: hex(match.digest), flag, weight: match.weight, probability }
      if (Math.abs(score) > Math.abs(symbol.score)) symbol.matches.unshift(found)
      else symbol.matches.push(found)
      if (Math.abs(score) > Math.abs(symbol.score)) symbol.score = score
      symbols.set(name, symbol)
    }
  }
  return [...symbols.values()].sort((a, b) => b.score - a.score)
}

export function actionFor(score: number, { reject, add_header, greylist }: ParsedFuzzy['actions']): MailAction {
  const reaches = (threshold: number | null | undefined): boolean =>
    score > 0 && score >= (threshold ?? Number.POSITIVE_INFINITY)
  if (reaches(reject)) return 'reject'
  return reaches(add_header) ? 'add header' : reaches(greylist) ? 'greylist' : 'no action'
}
