import * as z from 'zod'
import { isMap } from '../../core/event.js'
import { parseChildRule } from '../../formats/xmpp/child-rule.js'
import { ENCRYPTED_RULES } from '../../formats/xmpp/fallback.js'
import { parseJid } from '../../formats/xmpp/jid.js'
import { MAX_SOURCES_LIMIT } from '../../lib/keyed-table.js'
import { parseDuration } from '../../lib/units.js'
import {
  attempt,
  flag,
  numberOrText,
  numeric,
  oneOrMore,
  optionMap,
  shadow,
  userModule,
} from '../../options/schemas.js'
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
    active: flag
      .prefault(true)
      .describe('Whether the filter is enabled. Setting the whole filter to `false` also disables it.'),
    ...shape,
  })
  return z.preprocess(expanded, options).meta({ id, orBoolean: true, description: what })
}

const penalty = (usual: number, ban = true) => ({
  probability: probability.prefault(usual).describe("How much each hit adds to the sender's spam probability."),
  ban: flag
    .prefault(ban)
    .describe('Whether a match counts as a hit against the sender. With `false`, the stanza is only dropped.'),
})

const subscriptions = {
  'limit-per-minute': whole(0, 100_000)
    .prefault(5)
    .describe('How many subscription requests a sender may make in any 60 seconds.'),
}

export const FILTER_SCHEMAS = {
  'message-same-long-body': block(
    'message-same-long-body',
    {
      'body-size': whole(0).prefault(100).describe('Only bodies longer than this many characters are counted.'),
      'number-limit': whole(0)
        .prefault(20)
        .describe('How many times the same body may be sent, by all senders together.'),
      'counter-size-limit': whole(1, MAX_SOURCES_LIMIT)
        .prefault(10_000)
        .describe('The maximum number of bodies to remember. The least recently seen are evicted first.'),
      lifetime: minutes
        .optional()
        .describe("Reset a body's count this long after the body was first seen. Unset: never."),
      'skip-otr-check': flag.prefault(true).describe('Do not count a body that starts with `?OTR`.'),
      'skip-check-rules': z
        .array(z.string().transform(attempt((rule: string) => parseChildRule(rule) && rule)))
        .prefault([...ENCRYPTED_RULES, '/message/fallback[urn:xmpp:fallback:0]'])
        .describe('Messages that match any of these rules are not counted.'),
      strict: flag
        .prefault(false)
        .describe('Count a message that would be skipped, unless its body looks like an encryption fallback text.'),
      ...penalty(0.4),
    },
    'Drops a long body that has been sent too often.',
  ),
  'message-error-ensure-error-child': block(
    'message-error-ensure-error-child',
    penalty(1),
    'Drops an error message that has no `error` element.',
  ),
  'muc-message-ensure-to-full-jid': block(
    'muc-message-ensure-to-full-jid',
    penalty(1, false),
    "Drops a `groupchat` message sent to a local user's bare JID.",
  ),
  'presence-subscribe': block(
    'presence-subscribe',
    { ...subscriptions, ...penalty(0.5) },
    'Limits the rate of subscription requests per sender.',
  ),
  'presence-subscribe-outgoing': block(
    'presence-subscribe-outgoing',
    { ...subscriptions, ...penalty(0.4) },
    'Limits the subscription requests of local senders only. Disabled unless it appears in the config.',
  ),
  'known-spammers': block(
    'known-spammers',
    {
      'ban-time': minutes.prefault(15).describe("How much time each hit adds to the sender's ban."),
      'max-ban-time': minutes.optional().describe('The maximum remaining time of a ban. Unset: no limit.'),
      'cache-time': minutes.prefault(10_080).describe('How long a sender is remembered after its last hit.'),
      'disable-account': flag
        .prefault(true)
        .describe('Disable the local account of a sure spammer, until it is unbanned.'),
      'print-spammers': flag
        .prefault(false)
        .describe('Periodically emit a `spammers` notice, which lists the known spammers.'),
      'print-spammers-frequency': minutes
        .refine((seconds) => seconds >= 1, 'must be at least 1s')
        .prefault(1440)
        .describe('How often to emit the `spammers` notice.'),
      close_connection: flag.prefault(true).describe("Close a local sender's connection when it causes a hit."),
      block_incoming: flag.prefault(false).describe('Also drop stanzas that are addressed to a banned JID.'),
      ...REPUTATION_OPTIONS,
    },
    'Bans the senders that the other filters catch.',
  ),
}

export const xmppSchema = optionMap({
  local_domains: jids
    .optional()
    .describe("The domains of your users' accounts. Not needed with the server modules, which report who is local."),
  exempt: jids.optional().describe('JIDs and whole domains that bypass all filters, such as gateways and bots.'),
  exempt_contacts: flag
    .prefault(false)
    .describe("Skip the filters if the sender is subscribed to the recipient's presence."),
  'return-error': flag.prefault(false).describe('Reply to a dropped stanza with a `service-unavailable` error.'),
  log_dropped: flag.prefault(false).describe('Log each dropped stanza.'),
  filters: z
    .array(userModule)
    .prefault([])
    .describe("Custom filters, as package names or as module paths relative to the config's folder."),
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
