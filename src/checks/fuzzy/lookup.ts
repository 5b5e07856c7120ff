import { mapped } from '../../lib/mapped.js'
import { messageOf } from '../../lib/text.js'
import { isContentDigest } from './content/digest.js'
import { hitsOf, similarInFormat1 } from './content/hits.js'
import { type Similar, searchLocally, similarTo } from './content/search.js'
import type { MailHashes, PartHash } from './hash.js'
import type { Rule } from './rule.js'
import type { Answer, Hit } from './score.js'
import type { Match } from './storage.js'

export interface Hashed extends MailHashes {
  readonly rule: Rule
}

/** The storage's hits, or the reason why the lookup failed. */
export interface Outcome extends Hashed, Answer {
  readonly failure: string | undefined
}

export function hashedBy(rule: Rule, { hashes, hasText, cut }: MailHashes): Hashed {
  return { rule, hashes, hasText, cut }
}

export function findLocally(hashed: Hashed): Outcome {
  const { storage } = hashed.rule
  if (!('find' in storage))
    return outcomeOf(hashed, [], `${storage.name} was not asked, as this way of checking cannot wait`)
  return answerOf(
    hashed,
    (hash) => storage.find(hash),
    (hash) => searchLocally(storage, hash),
  )
}

export async function query(hashed: Hashed): Promise<Outcome> {
  const { rule, hashes } = hashed
  if ('find' in rule.storage) return findLocally(hashed)
  try {
    // A mail with nothing to recognise it by cannot have been learned.
    const asked = hashes.filter(({ learnable }) => learnable !== false)
    const matches = asked.length > 0 ? await rule.storage.query(asked) : []
    const find = (hash: PartHash): Match | undefined => matches[asked.indexOf(hash)]
    return answerOf(hashed, find, (hash) => similarTo(hash, find(hash)))
  } catch (error) {
    return outcomeOf(hashed, [], messageOf(error))
  }
}

function answerOf(
  hashed: Hashed,
  find: (hash: PartHash) => Match | undefined,
  search: (hash: PartHash) => Similar[],
): Outcome {
  const { rule, hashes } = hashed
  const counts = ({ flag, digest }: Pick<Match, 'flag' | 'digest'>): boolean =>
    rule.symbolOf(flag) !== undefined && !rule.isSkipped(digest)
  if (rule.options.algorithm !== 'breakwater') {
    const hits = hashes.flatMap((hash): Hit | [] => {
      const match = rule.isSkipped(hash.digest) ? undefined : find(hash)
      return match && counts(match) ? { kind: hash.kind, part: hash.part, match, doubt: undefined } : []
    })
    return outcomeOf(hashed, hits)
  }
  const lookups = mapped(hashes, (hash) => {
    const similar = isContentDigest(hash.digest) ? search(hash) : similarInFormat1(hash, find(hash))
    // An administrator who skips a hash wants that mail delivered, so its near copies do not count either.
    const isSkipped =
      rule.isSkipped(hash.digest) || similar.some(({ learned, doubt }) => !doubt && rule.isSkipped(learned.digest))
    return { hash, similar: isSkipped ? [] : similar.filter(({ learned }) => counts(learned)) }
  })
  return outcomeOf(hashed, hitsOf(lookups, rule.isGood))
}

function outcomeOf({ rule, hashes, hasText, cut }: Hashed, hits: readonly Hit[], failure?: string): Outcome {
  return { rule, hashes, hasText, cut, hits, failure }
}
