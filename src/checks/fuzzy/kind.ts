import { formatEndpoint } from '../../lib/endpoint.js'
import type { CheckKind } from '../kind.js'
import { Fuzzy } from './fuzzy.js'
import { fuzzySchema, type ParsedFuzzy } from './options.js'
import { type FuzzyIo, nameOfRule } from './rule.js'

export const fuzzyKind: CheckKind<ParsedFuzzy, Fuzzy, { readonly fuzzy: FuzzyIo }> = {
  name: 'fuzzy',
  schema: fuzzySchema,

  warnings: ({ rules, weights, symbol }) =>
    Object.keys(weights)
      .filter((name) => !rules.some((rule) => name in rule.fuzzy_map || name === (rule.symbol ?? symbol)))
      .map((name) => ({ path: ['weights', name], message: 'is no symbol of any rule' })),

  describe: ({ rules, actions: { reject } }) => [
    reject === null ? 'scores mail, and rejects none' : `rejects mail from a score of ${reject}`,
    ...rules.map((rule, index) => {
      const storage = rule.servers?.map(formatEndpoint).join(', ') ?? 'the embedded storage'
      return `${nameOfRule(rule, index)}: ${rule.algorithm} hashes in ${storage}${rule.read_only ? ', read only' : ''}`
    }),
  ],

  create: (options, { fuzzy }) => new Fuzzy(options, fuzzy),
}
