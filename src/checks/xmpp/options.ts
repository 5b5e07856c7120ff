import * as z from 'zod'
import { isMap } from '../../core/event.js'
import { parseChildRule } from '../../formats/xmpp/child-rule.js'
import { ENCRYPTED_RULES } from '../../formats/xmpp/fallback.js'
import { parseJid } from '../../formats/xmpp/jid.js'
import { MOST_SOURCES } from '../../lib/keyed-table.js'
import { parseDuration } from '../../lib/units.js'
import { attempt, flag, numberOrText, numeric, oneOrMore, optionMap, ownCode, shadow } from '../../options/schemas.js'
import { probability, REPUTATION_OPTIONS } from '../reputation/options.js'
import type { XmppOptions } from './types.js'

/** Parses a duration in which a bare number means minutes. The result is in seconds. */
const minutes = numberOrText('minutes, or a duration such as 2h').transform(
  attempt((given) => parseDuration(given) * (Number.isNaN(Number(given)) ? 1 : 60)),
)
const whole = (least: number, most = Number.MAX_SAFE_INTEGER): z.ZodType<number> =>
  numeric(z.int().min(least).max(most))
const jids = oneOrMore(
  z
    .string()
    .min(1)
    .transform((text) => parseJid(text.trim()).bare),
)

/** Builds the schema of a filter's options. `false` is short for `{ active: false }`. */
function block<Shape extends z.core.$ZodLooseShape>(id: string, shape: Shape, what: string) {
  const expanded = (given: unknown): unknown => (isMap(given) ? given : { active: given ?? true })
  const options = optionMap({
    active: flag.prefault(true).describe('`false` in place of the whole map does the same.'),
    ...shape,
  })
  return z.preprocess(expanded, options).meta({ id, orBoolean: true, description: what })
}

const penalty = (usual: number, ban = true) => ({
  probability: probability.prefault(usual).describe('What a hit adds to how sure we are of the sender.'),
  ban: flag.prefault(ban).describe('`false` drops the stanza, and holds nothing against its sender.'),
})

const subscriptions = {
  'limit-per-minute': whole(0, 100_000).prefault(5).describe('Requests that pass in any 60 seconds.'),
}

export const FILTER_SCHEMAS = {
  'message-same-long-body': block(
    'message-same-long-body',
    {
      'body-size': whole(0).prefault(100).describe('Only longer bodies are counted.'),
      'number-limit': whole(0).prefault(20).describe('How often one body may be sent, by anyone.'),
      'counter-size-limit': whole(1, MOST_SOURCES)
        .prefault(10_000)
        .describe('Bodies remembered. Those seen longest ago go first.'),
      lifetime: minutes.optional().describe("A body's count starts again this long after it was first seen."),
      'skip-otr-check': flag.prefault(true).describe('Do not count a body that starts with `?OTR`.'),
      'skip-check-rules': z
        .array(z.string().transform(attempt((rule: string) => parseChildRule(rule) && rule)))
        .prefault([...ENCRYPTED_RULES, '/message/fallback[urn:xmpp:fallback:0]'])
        .describe('Messages that are not counted.'),
      strict: flag
        .prefault(false)
        .describe('Count a skipped message all the same, unless its body reads like a fallback.'),
      ...penalty(0.4),
    },
    'Drops a long body that has been sent too often.',
  ),
  'message-error-ensure-error-child': block(
    'message-error-ensure-error-child',
    penalty(1),
    'Drops an error message with no `error` in it.',
  ),
  'muc-message-ensure-to-full-jid': block(
    'muc-message-ensure-to-full-jid',
    penalty(1, false),
    "Drops `groupchat` to a local user's bare JID.",
  ),
  'presence-subscribe': block(
    'presence-subscribe',
    { ...subscriptions, ...penalty(0.5) },
    'Limits subscription requests.',
  ),
  'presence-subscribe-outgoing': block(
    'presence-subscribe-outgoing',
    { ...subscriptions, ...penalty(0.4) },
    'The same for local senders alone. Off unless it is named.',
  ),
  'known-spammers': block(
    'known-spammers',
    {
      'ban-time': minutes.prefault(15).describe('What each hit adds to the ban.'),
      'max-ban-time': minutes.optional().describe('The most that can be left of a ban.'),
      'cache-time': minutes.prefault(10_080).describe('How long a sender is remembered after its last hit.'),
      'disable-account': flag
        .prefault(true)
        .describe('Disable the local account of a sure spammer, until it is unbanned.'),
      'print-spammers': flag.prefault(false).describe('Give a `spammers` notice now and then.'),
      'print-spammers-frequency': minutes
        .refine((seconds) => seconds >= 1, 'must be at least 1s')
        .prefault(1440)
        .describe('How often.'),
      close_connection: flag.prefault(true).describe("Close a local sender's connection at a hit."),
      block_incoming: flag.prefault(false).describe('Drop stanzas to a banned JID too.'),
      ...REPUTATION_OPTIONS,
    },
    'Bans the senders that the other filters catch.',
  ),
}

export const xmppSchema = optionMap({
  local_domains: jids
    .optional()
    .describe("The domains of your users' accounts. The server modules tell this themselves."),
  exempt: jids.optional().describe('JIDs and whole domains that no filter looks at, such as gateways and bots.'),
  exempt_contacts: flag
    .prefault(false)
    .describe("Pass a stanza whose sender has a subscription to the recipient's presence."),
  'return-error': flag.prefault(false).describe('Answer a dropped stanza with `service-unavailable`.'),
  log_dropped: flag.prefault(false).describe('Log each dropped stanza.'),
  filters: z.array(ownCode).prefault([]).describe("Filters of your own: paths from the config's folder, or packages."),
  'message-same-long-body': FILTER_SCHEMAS['message-same-long-body'].prefault({}),
  'message-error-ensure-error-child': FILTER_SCHEMAS['message-error-ensure-error-child'].prefault({}),
  'muc-message-ensure-to-full-jid': FILTER_SCHEMAS['muc-message-ensure-to-full-jid'].prefault({}),
  'presence-subscribe': FILTER_SCHEMAS['presence-subscribe'].prefault({}),
  'presence-subscribe-outgoing': FILTER_SCHEMAS['presence-subscribe-outgoing'].optional(),
  'known-spammers': FILTER_SCHEMAS['known-spammers'].prefault({}),
  shadow,
} satisfies Record<keyof XmppOptions, z.ZodType>)

export type ParsedXmpp = z.output<typeof xmppSchema>

/** Tigase's guide misspells the filter's name this way. */
export const MISSPELT_FILTER = 'presence-subcribe'
