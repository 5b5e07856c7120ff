// Finds boilerplate without knowing its words. Gateways, lists and mail clients add theirs at the start or the end of
// a mail, and they add it to mails that have nothing else in common.
import { mapped } from '../../../lib/mapped.js'
import type { Candidate } from '../storage.js'
import { type GramTable, type Located, PASSAGE } from './overlap.js'
import { NOTICE, OWN } from './paragraphs.js'
import { isTied, type Ties } from './ties.js'

/**
 * The evidence that makes text boilerplate at either end of a mail. In a small storage, two unrelated mails that are
 * mostly about something else are enough. In a large one, spammers' stock sentences reach that too, so it takes four.
 */
const AT_AN_END = { small: 0.6, large: 1.6 }
const LARGE_STORAGE = 500
const ANYWHERE = 3.5
const MAX_COMPARED = 24
/** Two mails are copies of each other if this share of their shingles agree, apart from those of the scanned text. */
const RELATED = 0.5
/** In 3-grams: the longest piece of boilerplate that may vary, such as a name, or that the samples may have missed. */
const LONGEST_GAP = 5

export interface Compared extends Located {
  readonly learned: Candidate
  readonly ties: Ties
}

/** Gives the common text in the table the role of a notice. Returns the strongest evidence for any of it. */
export function markCommonText(table: GramTable, compared: readonly Compared[], stored: number): number {
  const { roles } = table
  const atAnEnd = AT_AN_END.small + (AT_AN_END.large - AT_AN_END.small) * Math.min(1, stored / LARGE_STORAGE)
  const evidence = gatherEvidence(table, compared)
  let most = 0
  const mark = (at: number, needed: number): void => {
    if ((evidence[at] as number) < needed || roles[at] === NOTICE) return
    roles[at] = NOTICE
    most = Math.max(most, evidence[at] as number)
  }
  for (let at = 0; at < roles.length; at++) mark(at, ANYWHERE)
  for (const step of [1, -1]) {
    let gap = 0
    for (let at = step > 0 ? 0 : roles.length - 1; at >= 0 && at < roles.length && gap <= LONGEST_GAP; at += step) {
      mark(at, atAnEnd)
      gap = roles[at] === OWN ? gap + 1 : 0
    }
  }
  return most
}

/** For each 3-gram of the scanned text, adds up the evidence of the learned mails that are not copies of each other. */
function gatherEvidence(table: GramTable, compared: readonly Compared[]): Float32Array {
  const evidence = new Float32Array(table.roles.length)
  const witnesses = mapped(compared, (each) => ({ each, weight: weightOf(each) })).filter(({ weight }) => weight > 0)
  const unrelated: Int32Array[] = []
  for (const { each, weight } of witnesses.sort((a, b) => b.weight - a.weight)) {
    if (unrelated.length === MAX_COMPARED) break
    const rest = each.learned.values.slice()
    for (let place = 0; place < rest.length; place++) if (table.find(rest[place] as number) >= 0) rest[place] = 0
    if (unrelated.some((other) => areRelated(rest, other))) continue
    unrelated.push(rest)
    for (const at of sharedPositions(each, evidence.length)) evidence[at] = (evidence[at] as number) + weight
  }
  return evidence
}

/**
 * A learned mail is stronger evidence the more of it is about something else. A pitch with a little filler is hardly
 * any, and no mail is enough by itself.
 */
function weightOf({ positions, missing, step, ties }: Compared): number {
  if (missing * step < PASSAGE || missing >= positions.length - 1 || isTied(ties)) return 0
  return Math.min((missing / positions.length) ** 2, 0.5)
}

/** Compares the shingles of two learned mails. Those that the scanned text has are 0. */
function areRelated(a: Int32Array, b: Int32Array): boolean {
  let compared = 0
  let agreeing = 0
  for (let place = 0; place < a.length; place++) {
    if (a[place] === 0 || b[place] === 0) continue
    compared++
    if (a[place] === b[place]) agreeing++
  }
  return agreeing > RELATED * compared
}

/** Each sample stands for the 3-grams around it, up to the samples beside it. */
function sharedPositions({ positions, step }: Located, length: number): Set<number> {
  const shared = new Set<number>()
  const reach = Math.min(Math.ceil(step) - 1, LONGEST_GAP)
  for (let index = 0; index < positions.length; index++) {
    const position = positions[index] as number
    if (position < 0) continue
    const next = positions[index + 1] ?? -1
    const end = next > position && next - position <= 2 * step + 2 ? next : position + 1 + reach
    for (let at = Math.max(0, position - reach); at < Math.min(end, length); at++) shared.add(at)
  }
  return shared
}
