import * as z from 'zod'
import { parseEndpoint } from '../../lib/endpoint.js'
import { secret } from '../../options/io-schemas.js'
import {
  attempt,
  flag,
  interval,
  numberOrText,
  numeric,
  oneOf,
  oneOrMore,
  optionMap,
  sender,
  shadow,
  size,
  upTo,
} from '../../options/schemas.js'
import { RSPAMD_ALGORITHMS } from '../../similarity/shingler.js'
import { publicKey } from './protocol/key-text.js'
import type { FuzzyOptions, FuzzyRule } from './types.js'

const DEFAULT_PORT = 11335
const DEFAULT_MAP = {
  FUZZY_DENIED: { flag: 1, max_score: 20 },
  FUZZY_PROB: { flag: 2, max_score: 10 },
  FUZZY_WHITE: { flag: 3, max_score: 2 },
}
export const DEFAULT_WEIGHTS: Readonly<Record<string, number>> = { FUZZY_DENIED: 10, FUZZY_PROB: 5, FUZZY_WHITE: -2 }

const symbol = z.string().regex(/^[\w.-]{1,100}$/, 'may have only letters, digits, _ . and -')
const score = numeric(z.number())
const minLength = numeric(z.int().min(0)).optional()
const server = numberOrText('an address').transform(
  attempt((given) => parseEndpoint(/^\d+$|:\d+$/.test(String(given)) ? given : `${given}:${DEFAULT_PORT}`, ['udp'])),
)
const OLD_NAMES = new Map<unknown, string>([
  ['old', 'siphash'],
  ['fast', 'fasthash'],
])

export const ruleSchema = optionMap({
  name: z.string().min(1).optional().describe('Shown in results and figures.'),
  servers: oneOrMore(server)
    .optional()
    .describe("Fuzzy storages, Rspamd's or ours, as `HOST:PORT`. Unset: the embedded one."),
  encryption_key: publicKey.optional().describe("The servers' public key."),
  algorithm: z
    .preprocess((name) => OLD_NAMES.get(name) ?? name, oneOf(['breakwater', ...RSPAMD_ALGORITHMS]))
    .prefault('breakwater')
    .describe("All but the first are Rspamd's, and give its hashes."),
  dots_join_words: flag
    .prefault(false)
    .describe("For Rspamd's algorithms: whether `a.b` is one word, as it is for an Rspamd whose locale is not C."),
  fuzzy_key: secret.prefault('rspamd').describe('The key of digests.'),
  fuzzy_shingles_key: secret.prefault('rspamd').describe('The key of shingles.'),
  symbol: symbol.optional().describe("In place of the check's."),
  min_length: minLength.describe("In place of the check's."),
  min_bytes: size.optional().describe("In place of the check's."),
  mime_types: oneOrMore(z.string()).prefault(['application/*']).describe('Attachments of these types are hashed too.'),
  max_score: score
    .prefault(20)
    .describe('The weight at which a hash earns nearly the full score, for flags that have none.'),
  skip_unknown: flag.prefault(false).describe('Ignore a hash whose flag is not in `fuzzy_map`.'),
  read_only: flag.prefault(false).describe('Never learn into this rule.'),
  fuzzy_map: z
    .record(
      symbol,
      optionMap({
        flag: numeric(z.int().min(0).max(255)).describe('What its hashes are learned under.'),
        max_score: score.optional().describe("In place of the rule's."),
      }).meta({ id: 'fuzzy-flag' }),
    )
    .prefault(DEFAULT_MAP)
    .describe('By symbol. Unset: flags 1, 2 and 3 are FUZZY_DENIED, FUZZY_PROB and FUZZY_WHITE, with 20, 10 and 2.'),
} satisfies Record<keyof FuzzyRule, z.ZodType>).superRefine(({ servers, encryption_key, fuzzy_map }, context) => {
  if (encryption_key && !servers)
    context.addIssue({ code: 'custom', path: ['encryption_key'], message: 'goes with servers' })
  const entries = Object.entries(fuzzy_map ?? {})
  for (const [name, entry] of entries) {
    const [first] = entries.find(([, other]) => other.flag === entry.flag) ?? []
    if (first !== name)
      context.addIssue({ code: 'custom', path: ['fuzzy_map', name, 'flag'], message: `is that of ${first} too` })
  }
})

export const fuzzySchema = optionMap({
  rules: z
    .array(ruleSchema)
    .min(1)
    .prefault([{}])
    .describe('Each has its storage, keys and flags. Unset: one with the defaults.'),
  symbol: symbol.prefault('FUZZY_UNKNOWN').describe('For a hash whose flag is in no `fuzzy_map`.'),
  min_length: minLength.describe(
    "The fewest words of a text that gets shingles. Unset: 12, or 64 for Rspamd's algorithms.",
  ),
  min_bytes: size.prefault(1024).describe('The smallest attachment or image that is hashed.'),
  whitelist: oneOrMore(sender).optional().describe('Addresses, networks and source names whose mail is not checked.'),
  timeout: upTo('1m', interval).prefault('2s').describe("How long to wait for a server's answer."),
  retransmits: numeric(z.int().min(0).max(10)).prefault(1).describe('How often a request is then sent again.'),
  weights: z
    .record(symbol, score)
    .prefault({})
    .describe(
      "Each symbol's full score. Unless set, FUZZY_DENIED has 10, FUZZY_PROB 5, FUZZY_WHITE -2 and any other 1.",
    ),
  actions: optionMap({
    reject: score.nullable().prefault(6).describe('From this score a mail is dropped. `null`: never.'),
    add_header: score.nullable().prefault(3).describe('From this score it is marked as spam.'),
    greylist: score
      .nullable()
      .optional()
      .describe('From this score, a mail server that asks as it would Rspamd is told to greylist.'),
  })
    .prefault({})
    .describe('Thresholds for the sum of the scores.'),
  shadow,
} satisfies Record<keyof FuzzyOptions, z.ZodType>)

export type ParsedFuzzy = z.output<typeof fuzzySchema>
export type ParsedRule = ParsedFuzzy['rules'][number]
