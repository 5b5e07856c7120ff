import type { PartName } from '../../../formats/mail/display/displayed.js'
import { mapped } from '../../../lib/mapped.js'
import type { PartHash } from '../hash.js'
import { agreementOf } from '../hash-index.js'
import type { Candidate, LocalStorage, Match } from '../storage.js'
import { type Compared, markCommonText } from './common-text.js'
import { isContentDigest } from './digest.js'
import { DOUBTS, EXACT, type Likeness, likenessOfShingles, likenessOfStructure, likenessOfText } from './likeness.js'
import { GramTable, PASSAGE } from './overlap.js'
import { OWN, SET_OFF } from './paragraphs.js'
import { tiesOf } from './ties.js'

/** Even an exact copy is no match if there is this much evidence that all its text is boilerplate. */
const STRONG_EVIDENCE = 1.5
/** A text that lacks more than this share of a learned one cannot match it. */
const MOST_MISSING = 0.9

/** A learned hash that is like one of a mail's hashes. */
export interface Similar extends Likeness {
  readonly learned: Omit<Match, 'probability'>
  /** The part of the mail in which the shared text is. */
  readonly part: PartName
}

/** Finds every learned mail that a text is like, in the embedded storage. */
export function searchLocally(storage: LocalStorage, hash: PartHash): Similar[] {
  if (!hash.text) return similarTo(hash, storage.find(hash))
  const table = new GramTable(hash.text)
  const compared = mapped(storage.candidates(hash, table), (learned): Compared => {
    const { positions, missing, step } = table.locate(learned.sketch)
    return { learned, ties: tiesOf(hash, learned), positions, missing, step }
  })
  let similar = likeAny(hash, table, compared, false)
  // Boilerplate matters only once something matches, and not if the mail is an exact copy in more than its text.
  const isSettled =
    similar.length === 0 || compared.some((each) => isSameDigest(each.learned, hash) && !isOnlyText(each))
  const evidence = isSettled ? 0 : markCommonText(table, compared, storage.count())
  if (evidence > 0) {
    const isOnlyBanner = evidence >= STRONG_EVIDENCE && table.count(OWN) + table.count(SET_OFF) < PASSAGE
    const matched = new Set(similar.map(({ learned }) => learned))
    similar = likeAny(
      hash,
      table,
      compared.filter(({ learned }) => matched.has(learned)),
      isOnlyBanner,
    )
  }
  // One report says nothing about a sender's other mail.
  return similar.length < 2 ? similar.filter(({ doubt }) => doubt !== DOUBTS.sender) : similar
}

function likeAny(hash: PartHash, table: GramTable, compared: readonly Compared[], isOnlyBanner: boolean): Similar[] {
  const sections = compared.length > 0 ? table.sections() : []
  const similar: Similar[] = []
  for (const each of compared) {
    const { learned, ties } = each
    const isText = ties.learned.kind === 'text'
    // Two empty mails with the same banner have the same digest.
    const isEmpty = isOnlyBanner && isOnlyText(each)
    let likeness: Likeness | undefined
    let { part } = hash
    if (!isEmpty && isSameDigest(learned, hash)) likeness = EXACT
    else if (!learned.sketch) likeness = likenessWithoutSample(hash, each)
    else {
      const overlap = isText && each.missing <= MOST_MISSING * each.positions.length ? table.overlap(each) : undefined
      const section = overlap && sections.find(({ end }) => overlap.at < end)
      // The link that two plain mails share may be the one in their footer.
      const mayShareFooter = Boolean(overlap?.boilerplate) && !ties.bothHaveImages
      likeness =
        (overlap && section && likenessOfText(overlap, section, ties)) ??
        (mayShareFooter ? undefined : likenessOfStructure(ties))
      part = section?.part ?? part
    }
    if (likeness) similar.push(similarOf(likeness, learned, part))
  }
  return similar
}

function isOnlyText({ ties: { learned, bothHaveImages, signs } }: Compared): boolean {
  return learned.kind === 'text' && !learned.files && !bothHaveImages && !signs.has('subject')
}

/** A hash that was learned through the UDP protocol has no sample. */
function likenessWithoutSample({ shingles, text }: PartHash, { learned, ties }: Compared): Likeness | undefined {
  const agreeing = shingles ? agreementOf(learned.values, shingles) : 0
  return agreeing > 0 ? likenessOfShingles(agreeing, text?.hasOwnLinks ?? false, ties) : undefined
}

/** Interprets the one match that a lookup by digest and shingles returned. */
export function similarTo(hash: PartHash, match: Match | undefined): Similar[] {
  if (!match || !isContentDigest(match.digest)) return []
  const likeness = isSameDigest(match, hash)
    ? EXACT
    : likenessOfShingles(match.probability, hash.text?.hasOwnLinks ?? false, tiesOf(hash, match))
  return likeness ? [similarOf(likeness, match, hash.part)] : []
}

function similarOf(
  { probability, doubt, vouches, distance }: Likeness,
  learned: Similar['learned'],
  part: PartName,
): Similar {
  return { probability, doubt, vouches, distance, learned, part }
}

function isSameDigest({ digest }: Pick<Candidate, 'digest'>, hash: PartHash): boolean {
  return digest[0] === hash.digest[0] && Buffer.compare(digest, hash.digest) === 0
}
