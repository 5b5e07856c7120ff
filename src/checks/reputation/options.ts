import * as z from 'zod'
import type { Problem } from '../../lib/problem.js'
import { suggestion } from '../../lib/spelling.js'
import {
  duration,
  flag,
  interval,
  maxSources,
  numeric,
  oneOrMore,
  optionMap,
  sender,
  shadow,
} from '../../options/schemas.js'
import { MAX_REPORTERS } from './entry.js'
import type { ReputationOptions } from './types.js'

export const probability = numeric(z.number().min(0).max(1))

/** The options that this check has in common with the `known-spammers` filter of the xmpp check. */
export const REPUTATION_OPTIONS = {
  from: z
    .record(z.string(), probability)
    .prefault({})
    .describe('The other checks of the pipeline whose drops or bans are hits, each with its probability.'),
  shared: flag.prefault(false).describe("Use the one list that the daemon's pipelines can share."),
  sure_at: numeric(z.number().positive()).prefault(1).describe('The sum of probabilities that makes a sure spammer.'),
  report_probability: probability.prefault(0.1).describe("What each different user's report adds."),
  reporters_to_ban: numeric(z.int().min(1).max(MAX_REPORTERS)).prefault(5).describe('Fewer ban nobody.'),
  max_sources: maxSources,
}

export const reputationSchema = optionMap({
  ban_time: duration.prefault('15m').describe('What each hit adds to the ban.'),
  max_ban_time: duration.optional().describe('The most that can be left of a ban.'),
  cache_time: duration.prefault('7d').describe('How long a sender is remembered after its last hit.'),
  accounts: oneOrMore(sender)
    .optional()
    .describe('Senders that are disabled once they are sure spammers, such as `*@example.org`.'),
  list_every: interval.optional().describe('Give a `spammers` notice this often.'),
  ...REPUTATION_OPTIONS,
  shadow,
} satisfies Record<keyof ReputationOptions, z.ZodType>)

export type ParsedReputation = z.output<typeof reputationSchema>

/** Returns a warning for each key of `from` that names no other check in the pipeline. */
export function unknownChecksIn(from: Readonly<Record<string, number>>, otherChecks: readonly string[]): Problem[] {
  const hintFor = (name: string): string => (otherChecks.length > 0 ? `; ${suggestion(name, otherChecks)}` : '')
  return Object.keys(from)
    .filter((name) => !otherChecks.includes(name))
    .map((name) => ({
      path: ['from', name],
      message: `no other check in this pipeline is named "${name}", so this entry has no effect${hintFor(name)}`,
    }))
}
