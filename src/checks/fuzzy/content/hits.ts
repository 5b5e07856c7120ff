// Turns the learned mails that a mail is like into the hits that are scored.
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

/** The best match of one flag, and the weight that it has together with its near copies. */
interface Total {
  readonly best: Similar
  weight: number
}

type IsGood = (flag: number) => boolean

/** Wraps the match of a hash of stored format 1, which knows nothing of links. */
export function similarInFormat1({ part }: PartHash, learned: Match | undefined): Similar[] {
  return learned
    ? [
        {
          learned,
          part,
          probability: learned.probability,
          doubt: undefined,
          vouches: false,
          distance: Number.POSITIVE_INFINITY,
        },
      ]
    : []
}

/** The first lookup is that of the mail's own body. */
export function hitsOf(lookups: readonly Lookup[], isGood: IsGood): Hit[] {
  const [body] = lookups
  if (!body || lookups.every(({ similar }) => similar.length === 0)) return []
  const isRescued = afterRescue(body.similar, isGood).some(({ learned }) => isGood(learned.flag))
  const hits: Hit[] = []
  for (const { hash, similar } of lookups) {
    // An attachment still counts beside a good text, as a phish may have swapped it.
    if (!isContentDigest(hash.digest) || (isRescued && hash.place === 'enclosed')) continue
    // Only the mail's own content can make it good.
    const counted = afterRescue(similar, isGood).filter(({ learned }) => hash === body.hash || !isGood(learned.flag))
    for (const total of bestOfEachFlag(counted))
      hits.push(hitOf(hash, total, hash.place === 'body' ? total.best.doubt : DOUBTS[hash.place]))
  }
  const older = isRescued
    ? []
    : format1Hits(
        lookups.filter(({ hash }) => !isContentDigest(hash.digest)),
        body.hash,
      )
  if (older.length === 0) return hits
  // A mail that was learned as good in format 1 stays good, unless it is a copy of a spam in every respect.
  const wasGood = older.some(({ match, kind }) => kind === 'txt' && isGood(match.flag))
  return withOlderWeights(wasGood ? hits.filter(({ doubt }) => !doubt) : hits, older)
}

/** Keeps either the good mails that vouch for the text, or the spam: whichever has the nearest copy. */
function afterRescue(similar: readonly Similar[], isGood: IsGood): readonly Similar[] {
  const good = similar.filter(({ learned }) => isGood(learned.flag))
  if (good.length === 0) return similar
  const vouching = good.filter(({ vouches }) => vouches)
  // A sender whose mail has also been learned as good is judged by content alone.
  const spam = similar.filter(({ learned, doubt }) => !isGood(learned.flag) && doubt !== DOUBTS.sender)
  const nearest = Math.min(...vouching.map(({ distance }) => distance))
  const isNearerToSpam = spam.some(({ doubt, distance }) => !doubt && distance + NAMES < nearest)
  return vouching.length === 0 || isNearerToSpam ? spam : vouching
}

function bestOfEachFlag(similar: readonly Similar[]): Total[] {
  const ranked = similar.toSorted((a, b) => Number(!b.doubt) - Number(!a.doubt) || b.probability - a.probability)
  const byFlag = new Map<number, Total>()
  for (const each of ranked) {
    const total = byFlag.get(each.learned.flag)
    // Mails that are only partly the same do not add to a rejection.
    const isNearCopy = each.doubt !== DOUBTS.partial && each.doubt !== DOUBTS.sender
    if (!total) byFlag.set(each.learned.flag, { best: each, weight: each.learned.weight })
    else if (total.best.doubt || isNearCopy) total.weight += each.learned.weight
  }
  return [...byFlag.values()]
}

function hitOf({ kind, besideText }: PartHash, { best, weight }: Total, doubt: string | undefined): Hit {
  const { digest, flag, time, messageId } = best.learned
  return {
    kind,
    part: best.part,
    match: { digest, flag, weight, time, messageId, probability: best.probability },
    doubt,
    besideText,
  }
}

/** Format 1 hashed each part whole. Its matches reject as before, unless something borrowed can explain them. */
function format1Hits(lookups: readonly Lookup[], body: PartHash): Hit[] {
  if (lookups.every(({ similar }) => similar.length === 0)) return []
  const ownGrams = body.text?.marks.filter((mark) => (mark & ROLE_MASK) !== NOTICE).length ?? 0
  const hasText = traitsOf(body.digest).kind === 'text' && lookups.some(({ hash }) => hash.place === 'body')
  const doubtOf = ({ place, sketch }: PartHash, { probability }: Similar): string | undefined => {
    if (place !== 'body') return place === 'enclosed' || hasText ? DOUBTS[place] : undefined
    const borrowed = sketch ? 1 - ownGrams / gramsOf(sketch) : 0
    return probability < 1 && borrowed >= probability / 2 ? DOUBTS.partial : undefined
  }
  return lookups.flatMap(({ hash, similar }) =>
    similar.map((best) => hitOf(hash, { best, weight: best.learned.weight }, doubtOf(hash, best))),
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
