import * as z from 'zod'
import { isMap } from '../../core/event.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import type { CheckKind } from '../kind.js'
import type { ReputationServices } from '../reputation/kind.js'
import { MISSPELT_FILTER, type ParsedXmpp, xmppSchema } from './options.js'
import { Xmpp } from './xmpp.js'

function respelled(given: unknown): unknown {
  if (!isMap(given) || !(MISSPELT_FILTER in given) || 'presence-subscribe' in given) return given
  const { [MISSPELT_FILTER]: options, ...others } = given
  return { ...others, 'presence-subscribe': options }
}

export const xmppKind: CheckKind<ParsedXmpp, Xmpp, ReputationServices> = {
  name: 'xmpp',
  schema: z.preprocess(respelled, xmppSchema),
  warnings: () => [],

  describe({ 'message-same-long-body': body, 'presence-subscribe': subscribe, 'known-spammers': known }) {
    const limits = [
      body.active && `a body over ${body['body-size']} characters passes ${pluralize(body['number-limit'], 'time')}`,
      subscribe.active && `${pluralize(subscribe['limit-per-minute'], 'subscription request')} a minute`,
      known.active ? `each hit bans for ${formatDuration(known['ban-time'])}` : 'nobody is banned',
    ]
    return [limits.filter(Boolean).join('; ')]
  },

  create: (options, { reputation }) => new Xmpp(options, reputation),
}
