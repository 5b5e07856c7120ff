// Turns what a mail's hashes are like into the hits that are scored.
import { gramsOf } from '../../../similarity/sketch.js'
import type { PartHash } from '../hash.js'
import type { Hit } from '../score.js'
import type { Match } from '../storage.js'
import { isContentDigest, traitsOf } from './digest.js'
import { DOUBTS } from './likeness.js'
import { NOTICE } from './paragraphs.js'
import { ROLE_MASK } from './scanned-text.js'
import type { Similar } from './search.js'

/** In 3-grams: what the names of two recipients change. A spam must be nearer than a good mail by more than this. */
const NAMES = 8

export interface Lookup {
  readonly hash: PartHash
  readonly similar: readonly Similar[]
}

/** Wraps the match of a hash of stored format 1, which knows nothing of links. */
export function similarInFormat1(hash: PartHash, match: Match | undefined): Similar[] {
  if (!match) return []
  return [
    {
      learned: match,
      part: hash.part,
      probability: match.probability,
      doubt: undefined,
      vouches: false,
      distance: Number.POSITIVE_INFINITY,
    },
  ]
}

export function hitsOf(lookups: readonly Lookup[], isGood: (flag: number) => boolean): Hit[] {
  const [body] = lookups
  if (!body || lookups.every(({ similar }) => similar.length === 0)) return []
  const good = ({ learned }: Similar): boolean => isGood(learned.flag)
  const remaining = lookups.map(({ hash, similar }) => ({ hash, similar: afterRescue(similar, good) }))
  const current = remaining.filter(({ hash }) => isContentDigest(hash.digest))
  const inFormat1 = remaining.filter(({ hash }) => !isContentDigest(hash.digest))
  const ofBody = remaining[0]?.similar ?? []
  const isRescued = ofBody.some(good)
  const hits = current.flatMap(({ hash, similar }, index) => {
    // Only the mail's own content can vouch for it. A good mail's attachments are good, unless they were swapped.
    const counted =
      index === 0 ? similar : isRescued && hash.place === 'enclosed' ? [] : similar.filter((each) => !good(each))
    const doubt = hash.place === 'body' ? undefined : DOUBTS[hash.place]
    return bestOfEachFlag(counted).map((best) => hitOf(hash, best, doubt ?? best.doubt))
  })
  const older = isRescued ? [] : format1Hits(inFormat1, body.hash)
  // A mail that was learned as good in format 1 stays good, unless it is a copy of a spam in every respect.
  const wasGood = older.some(({ match, kind }) => kind === 'txt' && isGood(match.flag))
  return withOlderWeights(wasGood ? hits.filter(({ doubt }) => !doubt) : hits, older)
}

/** Keeps either the good mails that vouch for the text, or the spam: whichever has the nearest copy. */
function afterRescue(similar: readonly Similar[], good: (each: Similar) => boolean): readonly Similar[] {
  if (similar.every(({ learned }) => !isContentDigest(learned.digest))) return similar
  const vouching = similar.filter((each) => good(each) && each.vouches)
  // A sender whose mail has also been learned as good is judged by content alone.
  const isMixed = similar.some(good)
  const spam = similar.filter((each) => !good(each) && !(isMixed && each.doubt === DOUBTS.sender))
  const nearest = Math.min(...vouching.map(({ distance }) => distance))
  return vouching.length === 0 || spam.some(({ doubt, distance }) => !doubt && distance + NAMES < nearest)
    ? spam
    : vouching
}

/** Returns the best match of each flag, with the weights of all that flag's near copies added up. */
function bestOfEachFlag(similar: readonly Similar[]): Similar[] {
  const ranked = similar.toSorted((a, b) => Number(!b.doubt) - Number(!a.doubt) || b.probability - a.probability)
  const best = new Map<number, Similar>()
  for (const each of ranked) {
    const first = best.get(each.learned.flag)
    if (!first) best.set(each.learned.flag, each)
    else if (first.doubt || (each.doubt !== DOUBTS.partial && each.doubt !== DOUBTS.sender))
      best.set(each.learned.flag, {
        ...first,
        learned: { ...first.learned, weight: first.learned.weight + each.learned.weight },
      })
  }
  return [...best.values()]
}

function hitOf({ kind }: PartHash, { learned, part, probability }: Similar, doubt: string | undefined): Hit {
  return { kind, part, match: { ...learned, probability }, doubt }
}

/** Format 1 hashed each part whole. Its matches reject as before, unless quoted or standard text can explain them. */
function format1Hits(lookups: readonly Lookup[], body: PartHash): Hit[] {
  if (lookups.every(({ similar }) => similar.length === 0)) return []
  const ownGrams = body.text?.marks.filter((mark) => (mark & ROLE_MASK) !== NOTICE).length ?? 0
  const isTextless = traitsOf(body.digest).kind === 'textless'
  return lookups.flatMap(({ hash, similar }) =>
    similar.map((each) => {
      const { probability } = each
      const couldBeBorrowed = hash.sketch && probability < 1 && 1 - ownGrams / gramsOf(hash.sketch) >= probability / 2
      const doubt =
        hash.place === 'enclosed'
          ? DOUBTS.enclosed
          : hash.place === 'attachment'
            ? isTextless
              ? undefined
              : DOUBTS.attachment
            : couldBeBorrowed
              ? DOUBTS.partial
              : undefined
      return hitOf(hash, each, doubt)
    }),
  )
}

/** Adds the weight that a text was given in format 1 to the weight that it has been given since. */
function withOlderWeights(hits: readonly Hit[], older: readonly Hit[]): Hit[] {
  const added = hits.map((hit) => {
    const before = older.find(({ kind, match }) => kind === hit.kind && match.flag === hit.match.flag)
    return { ...hit, match: { ...hit.match, weight: hit.match.weight + (before?.match.weight ?? 0) } }
  })
  return [...added, ...older]
}
