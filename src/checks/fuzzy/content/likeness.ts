// Decides whether a scanned mail is like a learned one, and whether it is like enough to be rejected.
import { type Overlap, PASSAGE, type Section } from './overlap.js'
import { FEW_WORDS } from './text-hash.js'
import { hasPayloadOf, isTied, lacksFiles, leadsToSamePlaces, type Ties } from './ties.js'

export interface Likeness {
  /** The share of the learned content that the mail has. It is 1 only for an exact copy. */
  readonly probability: number
  /** Why the match is not enough to reject the mail. Undefined if it is. */
  readonly doubt: string | undefined
  /** Whether the mail is a copy that leads to the same places. If the learned mail is good, then so is this one. */
  readonly vouches: boolean
  /** About how many 3-grams only one of the two mails has. */
  readonly distance: number
}

export const EXACT: Likeness = { probability: 1, doubt: undefined, vouches: true, distance: 0 }

export const DOUBTS = {
  partial: 'only some of the text is the same',
  links: 'its links lead elsewhere',
  files: 'its attachments differ',
  textless: 'it has too little text to be sure',
  sender: 'only the sender and the link hosts are the same',
  enclosed: 'the mail only quotes or encloses it',
  attachment: 'the text beside it is different',
} as const

/** As in Rspamd, only an identical digest has a probability of 1. */
const NEARLY_ALL = 31 / 32
const MIN_PROBABILITY = 0.25
/** In 3-grams: the most that another greeting changes, and the least shared text that counts without further evidence. */
const [GREETING, PITCH] = [18, 20]
const SENTENCE = 12
/** In 3-grams: a shared opening or ending of this length is too long for a banner or a footer. */
const [LONG_OPENING, LONG_ENDING] = [40, 250]
/** In words. A shorter text beside an attachment is a cover note, which many honest mails share. */
const COVER_NOTE = 60

export function likenessOfText(overlap: Overlap, scanned: Section, ties: Ties): Likeness | undefined {
  if (isCoverNote(ties) && !ties.signs.has('subject')) return undefined
  const shared = sharedLength(overlap, scanned, ties)
  const found = shared / (shared + overlap.missing)
  const extra = Math.max(0, scanned.own - overlap.own)
  const isCopy = found >= 0.55 && overlap.longestMissing < PASSAGE && extra <= Math.max(GREETING, shared / 4)
  const isLongEnough = shared >= PITCH || isTied(ties) || (extra <= 6 && (shared >= 10 || hasPayloadOf(ties)))
  // People quote in ways that are not recognised, so a reply with text of its own does not match.
  const mayQuote = scanned.isReply && extra > GREETING && !ties.bothHaveImages
  if (shared < 6 || mayQuote || !((isCopy && isLongEnough) || sharesPitch(overlap, shared, extra, ties)))
    return undefined
  return {
    probability: Math.min(Math.max(found, MIN_PROBABILITY), NEARLY_ALL),
    doubt: isCopy ? doubtOf(ties, scanned.hasOwnLinks) : DOUBTS.partial,
    vouches: found >= 0.55 && extra <= Math.max(GREETING, shared / 2) && leadsToSamePlaces(ties),
    distance: overlap.missing + extra + (ties.files === 'same' ? 0 : GREETING),
  }
}

/** Returns the length of the shared text that counts. Text that only looks like boilerplate counts if it is all there is. */
function sharedLength(
  { own, setOff, boilerplate, missing, longestMissing }: Overlap,
  scanned: Section,
  ties: Ties,
): number {
  const isWhole = longestMissing < PASSAGE && missing <= 0.3 * (own + setOff + boilerplate + missing)
  const saysNothingElse = (own > 0 || missing <= 3) && scanned.own + scanned.setOff <= own + setOff + missing + 2
  const isSubstance = isWhole && (isTied(ties) || saysNothingElse || (hasPayloadOf(ties) && setOff >= PITCH))
  const isSameMail = isWhole && ties.signs.has('subject') && hasPayloadOf(ties)
  return own + (own >= setOff || isSubstance ? setOff : 0) + (isSameMail ? boilerplate : 0)
}

/** Whether two texts that differ share more than a banner or a footer, which would be at their start or their end. */
function sharesPitch(overlap: Overlap, shared: number, extra: number, ties: Ties): boolean {
  const { missing, longestMissing, head, middle, tail, tailStartsInLine } = overlap
  const found = shared / (shared + missing)
  const hasSameLinks = ties.signs.has('linkHosts') && ties.links === 'same'
  if ((isTied(ties) || hasSameLinks) && head + middle >= SENTENCE && found >= 0.2) return true
  if (shared < (found >= MIN_PROBABILITY ? 15 : 2 * SENTENCE) || found < 0.12) return false
  const isContained = longestMissing < PASSAGE && found >= 0.45
  const sharesMiddle = middle >= Math.max(SENTENCE, (shared + missing) / 10) && shared >= extra / 10
  const sharesOpening = head + middle >= LONG_OPENING && found >= 0.35
  const differsInGreeting =
    longestMissing <= Math.max(GREETING, hasPayloadOf(ties) ? shared / 8 : 0) && extra <= GREETING + shared / 5
  const sharesEnding = found >= 0.5 && tail > head && (tail >= LONG_ENDING || tailStartsInLine || differsInGreeting)
  return isContained || sharesMiddle || sharesOpening || sharesEnding
}

/** Compares two mails by their hosts and their structure. That is all there is to a mail with few words. */
export function likenessOfStructure(ties: Ties): Likeness | undefined {
  const { signs, files, links, scanned, learned, bothHaveImages, bothOpenWithLinks } = ties
  if (files !== 'same' && !signs.has('subject')) return undefined
  const words = Math.max(scanned.words, learned.words)
  const isBare =
    (scanned.kind === 'textless' && learned.kind === 'textless') || (bothOpenWithLinks && words <= FEW_WORDS)
  const hasSameLinks = signs.has('linkHosts') && links !== 'other'
  if (!isBare || !hasEnoughSigns(ties, hasSameLinks)) {
    const isSameMailer = hasSameLinks && bothHaveImages && signs.has('sender')
    return isSameMailer
      ? { probability: 0.5, doubt: DOUBTS.sender, vouches: false, distance: Number.POSITIVE_INFINITY }
      : undefined
  }
  const isSameText = signs.has('words') || words < 3
  const isCopy =
    hasSameLinks &&
    signs.has('layout') &&
    isSameText &&
    (signs.has('subject') || signs.has('paths')) &&
    files === 'same'
  return isCopy
    ? { ...EXACT, probability: NEARLY_ALL }
    : {
        probability: 0.75,
        doubt: DOUBTS.textless,
        vouches: hasSameLinks && leadsToSamePlaces(ties),
        distance: GREETING,
      }
}

/** Any one sign is also shared by honest mails: a popular host, a template or a subject. */
function hasEnoughSigns({ signs, scanned, learned, bothHaveImages }: Ties, hasSameLinks: boolean): boolean {
  const isTextless = scanned.kind === 'textless' && learned.kind === 'textless'
  // A phish has the images, the structure and perhaps the sender of the brand's genuine notices.
  const goesBeyondBrand = signs.has('linkHosts') || signs.has('words') || signs.has('subject')
  // A logo and its host are one sign, and the sender of a mail with that logo is no other.
  const logo = [signs.has('firstImage'), signs.has('imageHosts'), signs.has('sender')].filter(Boolean).length
  const count = signs.size - logo + Number(bothHaveImages && logo > 0)
  return isTextless ? count >= 2 || (hasSameLinks && bothHaveImages) : count >= 2 && goesBeyondBrand
}

/** Compares a mail with the answer of a storage on another server, which knows only how many shingles agree. */
export function likenessOfShingles(agreeing: number, hasOwnLinks: boolean, ties: Ties): Likeness | undefined {
  const { scanned, learned } = ties
  if (scanned.kind !== learned.kind || isCoverNote(ties)) return undefined
  const isCopy = learned.kind === 'text' && agreeing >= 0.625
  return {
    probability: Math.min(agreeing, NEARLY_ALL),
    doubt: isCopy ? doubtOf(ties, hasOwnLinks) : learned.kind === 'text' ? DOUBTS.partial : DOUBTS.textless,
    vouches: isCopy && leadsToSamePlaces(ties),
    distance: (1 - agreeing) * learned.words,
  }
}

/** A phish is a genuine notice with another link or another attachment, so those must agree as well as the text. */
function doubtOf({ links, files }: Ties, hasOwnLinks: boolean): string | undefined {
  if (links === 'other' || (links === 'added' && hasOwnLinks)) return DOUBTS.links
  return files === 'other' ? DOUBTS.files : undefined
}

const isCoverNote = (ties: Ties): boolean => ties.learned.words < COVER_NOTE && lacksFiles(ties)
