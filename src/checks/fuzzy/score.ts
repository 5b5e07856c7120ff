import type { FuzzyMatch, FuzzySymbol, MailAction } from './findings.js'
import { hex } from './hash.js'
import type { ParsedFuzzy } from './options.js'
import type { Rule } from './rule.js'
import type { Match } from './storage.js'

/** Rspamd's score factors: for text if an image also matches, and for an image-only match with or without text. */
const TEXT_WITH_IMAGE = 1.1
const IMAGE_BESIDE_TEXT = 0.25
const IMAGE_ALONE = 0.9
/** A match with a doubt earns at most this share of its symbol's full score. */
const DOUBTFUL = 0.5

/** A learned hash that a part of the mail matches. */
export interface Hit extends Pick<FuzzyMatch, 'kind' | 'part'> {
  readonly match: Match
  /** Why the match is not enough to reject the mail. Undefined if it is. */
  readonly doubt: string | undefined
  /** Overrides the answer's `hasText`. */
  readonly besideText?: boolean | undefined
}

/** The hits in one rule's storage. */
export interface Answer {
  readonly rule: Rule
  readonly hasText: boolean
  readonly hits: readonly Hit[]
}

const rounded = (score: number): number => Math.round(score * 1e6) / 1e6

export function totalOf(symbols: readonly Pick<FuzzySymbol, 'score'>[]): number {
  return rounded(symbols.reduce((sum, { score }) => sum + score, 0))
}

/**
 * Returns the matched symbols, highest score first. Several matches of one symbol do not add up. `doubt` applies to every
 * match that has none of its own.
 */
export function symbolsOf(
  answers: readonly Answer[],
  { reject }: ParsedFuzzy['actions'],
  doubt?: string,
): FuzzySymbol[] {
  if (answers.every(({ hits }) => hits.length === 0)) return []
  const scored = answers
    .flatMap((answer) => scoreHits(answer, doubt))
    .sort((a, b) => Math.abs(b.score) - Math.abs(a.score))
  const all = grouped(scored)
  if (typeof reject !== 'number' || totalOf(all) < reject) return all
  // Matches with a doubt never tip a mail into rejection, whatever the weights are.
  const sure = grouped(scored.filter(({ match, score }) => !match.doubt || score < 0))
  if (totalOf(sure) >= reject) return sure.map((symbol) => ({ ...symbol, matches: sureFirst(all, symbol) }))
  const share = Math.max(0, reject - 0.01 - totalOf(sure)) / (totalOf(all) - totalOf(sure))
  return all.map((symbol) => {
    const least = sure.find(({ name }) => name === symbol.name)?.score ?? 0
    return { ...symbol, score: rounded(least + share * (symbol.score - least)) }
  })
}

function sureFirst(all: readonly FuzzySymbol[], { name, matches }: FuzzySymbol): FuzzyMatch[] {
  return [...new Set([...matches, ...(all.find((each) => each.name === name)?.matches ?? [])])]
}

interface Scored extends Omit<FuzzySymbol, 'matches'> {
  readonly match: FuzzyMatch
}

function scoreHits({ rule, hits, hasText }: Answer, sharedDoubt: string | undefined): Scored[] {
  const matched = (kind: string): boolean => hits.some((hit) => hit.kind === kind)
  const factorOf = ({ kind, besideText = hasText }: Hit): number => {
    if (kind === 'txt') return matched('img') ? TEXT_WITH_IMAGE : 1
    return kind === 'bin' || matched('txt') ? 1 : besideText ? IMAGE_BESIDE_TEXT : IMAGE_ALONE
  }
  return hits.flatMap((hit) => {
    const { flag, weight, probability } = hit.match
    const symbol = rule.symbolOf(flag)
    if (!symbol) return []
    const doubt = hit.doubt ?? sharedDoubt
    const certainty = symbol.maxScore === 0 ? 0 : Math.tanh((Math.E * weight) / symbol.maxScore)
    const share = certainty * Math.sqrt(probability) * factorOf(hit)
    const score = rounded(symbol.weight * (doubt ? Math.min(share, DOUBTFUL) : share))
    return { name: symbol.name, weight: symbol.weight, score, match: describe(rule.name, hit, doubt) }
  })
}

function describe(rule: string, { kind, part, match }: Hit, doubt: string | undefined): FuzzyMatch {
  const { number, type, filename } = part
  const { digest, flag, weight, probability, time, messageId } = match
  return {
    rule,
    part: filename ? { number, type, filename } : { number, type },
    kind,
    hash: hex(digest),
    flag,
    weight,
    probability,
    ...(time > 0 && { learned: time }),
    ...(messageId && { message_id: messageId }),
    ...(doubt && { doubt }),
  }
}

/** The first match of each symbol gives it its score. */
function grouped(scored: readonly Scored[]): FuzzySymbol[] {
  const symbols = new Map<string, FuzzySymbol>()
  for (const { name, score, weight, match } of scored) {
    const symbol = symbols.get(name) ?? { name, score, weight, matches: [] }
    symbols.set(name, { ...symbol, matches: [...symbol.matches, match] })
  }
  return [...symbols.values()].sort((a, b) => b.score - a.score)
}

export function actionFor(score: number, { reject, add_header, greylist }: ParsedFuzzy['actions']): MailAction {
  const reaches = (threshold: number | null | undefined): boolean =>
    score > 0 && score >= (threshold ?? Number.POSITIVE_INFINITY)
  if (reaches(reject)) return 'reject'
  return reaches(add_header) ? 'add header' : reaches(greylist) ? 'greylist' : 'no action'
}
