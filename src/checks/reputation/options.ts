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
    .describe('Maps other checks in the pipeline to a spam probability. Each of their drops or bans counts as a hit.'),
  shared: flag
    .prefault(false)
    .describe("Use the list of spammers that is shared between the daemon's pipelines, instead of a separate list."),
  sure_at: numeric(z.number().positive())
    .prefault(1)
    .describe('A sender is a sure spammer once the probabilities of its hits and reports add up to this value.'),
  report_probability: probability
    .prefault(0.1)
    .describe("The spam probability that a report adds. Each user's report counts once."),
  reporters_to_ban: numeric(z.int().min(1).max(MAX_REPORTERS))
    .prefault(5)
    .describe('A sender is banned once this many different users have reported it.'),
  max_sources: maxSources,
}

export const reputationSchema = optionMap({
  ban_time: duration.prefault('15m').describe("How much time each hit adds to the sender's ban."),
  max_ban_time: duration.optional().describe('The maximum remaining time of a ban. Unset: no limit.'),
  cache_time: duration.prefault('7d').describe('How long a sender is remembered after its last hit.'),
  accounts: oneOrMore(sender)
    .optional()
    .describe(
      'The senders that are local accounts, such as `*@example.org`. An account is disabled once it is a sure spammer.',
    ),
  list_every: interval
    .optional()
    .describe('How often to emit a `spammers` notice, which lists the known spammers. Unset: never.'),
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
