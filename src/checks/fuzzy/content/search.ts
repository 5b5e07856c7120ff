import type { PartName } from '../../../formats/mail/display/displayed.js'
import type { PartHash } from '../hash.js'
import { agreementOf } from '../hash-index.js'
import type { Candidate, LocalStorage, Match } from '../storage.js'
import { markCommonText } from './common-text.js'
import { isContentDigest } from './digest.js'
import { DOUBTS, EXACT, type Likeness, likenessOfShingles, likenessOfStructure, likenessOfText } from './likeness.js'
import { GramTable, PASSAGE } from './overlap.js'
import { FOOTER, OWN, SET_OFF } from './paragraphs.js'
import { tiesOf } from './ties.js'

/** Even an exact copy is no match if there is this much evidence that all its text is boilerplate. */
const STRONG_EVIDENCE = 1.5

/** A learned hash that is like one of a mail's hashes. */
export interface Similar extends Likeness {
  readonly learned: Omit<Match, 'probability'>
  /** The part of the mail in which the shared text is. */
  readonly part: PartName
}

/** Finds every learned mail that a text is like, in the embedded storage. */
export function searchLocally(storage: LocalStorage, hash: PartHash): Similar[] {
  const { text, digest } = hash
  if (!text) return similarTo(hash, storage.find(hash))
  const candidates = storage.candidates(hash, text.grams).filter((each) => isContentDigest(each.digest))
  if (candidates.length === 0) return []
  const table = new GramTable(text)
  const compared = candidates.map((learned) => ({
    learned,
    ties: tiesOf(hash, learned),
    ...table.locate(learned.sketch),
  }))
  const evidence = markCommonText(table, compared)
  const isOnlyBanner = evidence >= STRONG_EVIDENCE && table.count(OWN) + table.count(SET_OFF) < PASSAGE
  const sections = text.parts.map(({ part, end }, index) => {
    const start = text.parts[index - 1]?.end ?? 0
    return {
      ...text,
      part,
      end,
      own: table.count(OWN, start, end),
      setOff: table.count(SET_OFF, start, end) + table.count(FOOTER, start, end),
    }
  })
  const similar = compared.flatMap((each): Similar | Similar[] => {
    const { learned, ties } = each
    // Two empty mails with the same banner have the same digest.
    const isEmpty =
      isOnlyBanner &&
      ties.learned.kind === 'text' &&
      !ties.learned.files &&
      !ties.bothHaveImages &&
      !ties.signs.has('subject')
    if (Buffer.compare(learned.digest, digest) === 0 && !isEmpty) return { ...EXACT, learned, part: hash.part }
    // A hash that was learned through the UDP protocol has no sample.
    if (!learned.sketch) return similarTo(hash, withVotes(learned, hash))
    const overlap = table.overlap(each)
    const section = ties.learned.kind === 'text' ? sections.find(({ end }) => overlap.at < end) : undefined
    const likeness = (section && likenessOfText(overlap, section, ties)) ?? likenessOfStructure(ties)
    return likeness ? { ...likeness, learned, part: section?.part ?? hash.part } : []
  })
  // One report says nothing about a sender's other mail.
  return similar.length < 2 ? similar.filter(({ doubt }) => doubt !== DOUBTS.sender) : similar
}

/** Interprets the one match that a lookup by digest and shingles returned. */
export function similarTo(hash: PartHash, match: Match | undefined): Similar[] {
  if (!match) return []
  const exact = Buffer.compare(match.digest, hash.digest) === 0
  const likeness = exact
    ? EXACT
    : isContentDigest(match.digest)
      ? likenessOfShingles(match.probability, hash.text?.hasOwnLinks ?? false, tiesOf(hash, match))
      : undefined
  return likeness ? [{ ...likeness, learned: match, part: hash.part }] : []
}

function withVotes(learned: Candidate, { shingles }: PartHash): Match | undefined {
  const probability = shingles ? agreementOf(learned.values, shingles) : 0
  return probability > 0 ? { ...learned, probability } : undefined
}
