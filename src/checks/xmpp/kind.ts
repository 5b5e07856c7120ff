import * as z from 'zod'
import { isMap } from '../../core/event.js'
import { LOG_NOTICE } from '../../explain/notices.js'
import { JSON_TYPES } from '../../lib/json-schema.js'
import { sampleEachKey } from '../../lib/metric.js'
import { under } from '../../lib/problem.js'
import { pluralize } from '../../lib/text.js'
import { formatDuration } from '../../lib/units.js'
import type { CheckKind } from '../kind.js'
import { REPUTATION_METRICS } from '../reputation/metrics.js'
import { REPUTATION_NOTICES } from '../reputation/notices.js'
import { unknownChecksIn } from '../reputation/options.js'
import { sharedReputation } from '../reputation/service.js'
import { XMPP_ACTIONS } from './findings.js'
import { MISSPELT_FILTER, type ParsedXmpp, xmppSchema } from './options.js'
import { Xmpp } from './xmpp.js'

function fixMisspelling(given: unknown): unknown {
  if (!isMap(given) || !(MISSPELT_FILTER in given) || 'presence-subscribe' in given) return given
  const { [MISSPELT_FILTER]: options, ...others } = given
  return { ...others, 'presence-subscribe': options }
}

export const xmppKind: CheckKind<ParsedXmpp, Xmpp> = {
  name: 'xmpp',
  schema: z.preprocess(fixMisspelling, xmppSchema),
  privateContent: true,
  needs: [sharedReputation],
  metrics: [
    ...REPUTATION_METRICS,
    {
      name: 'xmpp_malformed_total',
      stat: 'refused',
      help: 'Events that the xmpp check dropped because they were not stanzas.',
    },
    {
      name: 'xmpp_filter_stanzas_total',
      stat: 'filters',
      help: 'Stanzas that a filter saw.',
      samples: sampleEachKey('filter', 'filtered'),
    },
    {
      name: 'xmpp_filter_spam_total',
      stat: 'filters',
      help: 'Stanzas that a filter found to be spam.',
      samples: sampleEachKey('filter', 'spam'),
    },
  ],
  notices: { ...REPUTATION_NOTICES, log: LOG_NOTICE },
  verdictFields: { xmpp_action: { enum: XMPP_ACTIONS }, bounce: JSON_TYPES.yesOrNo },
  importer: { system: 'tigase', load: async () => (await import('./importer.js')).importTigase },

  pipelineWarnings: (options, otherChecks) =>
    under(['known-spammers'], unknownChecksIn(options['known-spammers'].from, otherChecks)),

  describe({ 'message-same-long-body': body, 'presence-subscribe': subscribe, 'known-spammers': known }) {
    const limits = [
      body.active && `a body over ${body['body-size']} characters passes ${pluralize(body['number-limit'], 'time')}`,
      subscribe.active && `${pluralize(subscribe['limit-per-minute'], 'subscription request')} a minute`,
      known.active ? `each hit bans for ${formatDuration(known['ban-time'])}` : 'nobody is banned',
    ]
    return [limits.filter(Boolean).join('; ')]
  },

  async loadModules(options, load) {
    return {
      ...options,
      filters: await Promise.all(options.filters.map((path, index) => load(path, 'filters', index))),
    }
  },

  create: (options, services) => new Xmpp(options, services(sharedReputation)),
}
