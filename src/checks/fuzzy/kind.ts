import { formatEndpoint } from '../../lib/endpoint.js'
import { JSON_TYPES, listOf, objectOf } from '../../lib/json-schema.js'
import type { CheckKind } from '../kind.js'
import type { EmbeddedStorage } from './embedded-storage.js'
import { Fuzzy } from './fuzzy.js'
import { fuzzySchema, type ParsedFuzzy } from './options.js'
import { FUZZY_ROUTES } from './routes.js'
import { nameOfRule } from './rule.js'
import { fuzzyStorage } from './service.js'

const { number, text } = JSON_TYPES

export const fuzzyKind: CheckKind<ParsedFuzzy, Fuzzy> = {
  name: 'fuzzy',
  schema: fuzzySchema,
  privateContent: true,
  learns: true,
  needs: [fuzzyStorage],
  routes: FUZZY_ROUTES,
  metrics: [
    { name: 'fuzzy_hits_total', stat: 'hits', help: 'Mails that matched a learned mail.' },
    {
      name: 'fuzzy_unanswered_total',
      stat: 'unanswered',
      help: 'Times that a mail passed a rule whose storage did not answer.',
    },
    {
      name: 'fuzzy_incomplete_total',
      stat: 'incomplete',
      help: 'Mails that were past a limit, and were not read to the end.',
    },
  ],
  notices: { 'storage-failed': { describe: ({ reason }) => `mail passes unchecked by the fuzzy rule ${reason}` } },
  verdictFields: {
    score: number,
    required_score: number,
    symbols: listOf(objectOf({ name: text, score: number, matches: listOf({ type: 'object' }) })),
    mail_action: { enum: ['greylist', 'add header', 'reject'] },
  },
  importer: { system: 'rspamd', load: async () => (await import('./importer/importer.js')).importRspamd },

  warnings: ({ rules, weights, symbol, whitelist = [], trusted_authserv_ids }) => [
    ...Object.keys(weights)
      .filter((name) => !rules.some((rule) => name in rule.fuzzy_map || name === (rule.symbol ?? symbol)))
      .map((name) => ({ path: ['weights', name], message: 'is no symbol of any rule' })),
    ...whitelist
      .filter((entry) => entry.includes('@') && !trusted_authserv_ids)
      .map((entry) => ({
        path: ['whitelist'],
        message: `has ${entry}, which matches a user who logs in under that name. To match mail from that sender on other servers, set trusted_authserv_ids, because anyone can forge a sender`,
      })),
  ],

  describe: ({ rules, actions: { reject } }) => [
    reject === null ? 'scores mail, and rejects none' : `rejects mail from a score of ${reject}`,
    ...rules.map((rule, index) => {
      const storage = rule.servers?.map(formatEndpoint).join(', ') ?? 'the embedded storage'
      return `${nameOfRule(rule, index)}: ${rule.algorithm} hashes in ${storage}${rule.read_only ? ', read only' : ''}`
    }),
  ],

  create: (options, services) => new Fuzzy(options, services(fuzzyStorage) as EmbeddedStorage),
}
