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
import { HASH_TEXT } from './hash.js'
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
export const hashList = oneOrMore(
  z
    .string('must be a hash in quotation marks')
    .regex(HASH_TEXT, 'must be 10 to 128 hexadecimal digits')
    .transform((hash) => hash.toLowerCase()),
)
const mailbox = z
  .string()
  .regex(/^[^\s@<>]+@[^\s@<>]+$/, 'must be a mail address, such as abuse@example.org or postmaster@*')
const domain = z.string().regex(/^[^\s@;]+$/, 'must be a domain or a host name, such as example.com')
const OLD_NAMES = new Map<unknown, string>([
  ['old', 'siphash'],
  ['fast', 'fasthash'],
])

export const ruleSchema = optionMap({
  name: z.string().min(1).optional().describe('The name of the rule, shown in results and statistics.'),
  servers: oneOrMore(server)
    .optional()
    .describe('Remote fuzzy storages (Rspamd or Breakwater), as `HOST:PORT`. Unset: the embedded storage.'),
  encryption_key: publicKey
    .optional()
    .describe('The public key of the servers, to encrypt requests. Unset: requests are not encrypted.'),
  algorithm: z
    .preprocess((name) => OLD_NAMES.get(name) ?? name, oneOf(['breakwater', ...RSPAMD_ALGORITHMS]))
    .prefault('breakwater')
    .describe('The hash algorithm. Every value except `breakwater` produces the same hashes as Rspamd.'),
  dots_join_words: flag
    .prefault(false)
    .describe("Treat `a.b` as one word, as Rspamd does when its locale is not C. Applies only to Rspamd's algorithms."),
  fuzzy_key: secret.prefault('rspamd').describe('The secret key for computing digests, which match exact copies.'),
  fuzzy_shingles_key: secret
    .prefault('rspamd')
    .describe('The secret key for computing shingles, which match similar texts.'),
  symbol: symbol.optional().describe("Overrides the check's `symbol` for this rule."),
  min_length: minLength.describe("Overrides the check's `min_length` for this rule."),
  min_bytes: size.optional().describe("Overrides the check's `min_bytes` for this rule."),
  mime_types: oneOrMore(z.string())
    .prefault(['application/*'])
    .describe('The MIME types of the attachments to hash, in addition to text and images.'),
  max_score: score
    .prefault(20)
    .describe(
      'The learned weight at which a match earns nearly the full score, for flags without their own `max_score`.',
    ),
  skip_unknown: flag.prefault(false).describe('Ignore a hash whose flag is not in `fuzzy_map`.'),
  skip_hashes: hashList
    .optional()
    .describe('Hashes that never count as a match. Each is a whole hash, or at least its first 10 digits.'),
  store_message_id: flag
    .prefault(false)
    .describe('Store the Message-ID of each learned mail with its hashes. Applies only to the embedded storage.'),
  read_only: flag.prefault(false).describe('Use this rule only for lookups: never add or delete hashes.'),
  fuzzy_map: z
    .record(
      symbol,
      optionMap({
        flag: numeric(z.int().min(0).max(255)).describe(
          "The flag number under which this symbol's hashes are learned.",
        ),
        max_score: score.optional().describe("Overrides the rule's `max_score` for this flag."),
      }).meta({ id: 'fuzzy-flag' }),
    )
    .prefault(DEFAULT_MAP)
    .describe(
      'Maps symbols to flags. Unset: FUZZY_DENIED is 1, FUZZY_PROB 2 and FUZZY_WHITE 3, with `max_score` 20, 10 and 2.',
    ),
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
    .describe('The rules, each with its own storage, keys and flags. Unset: one rule with the default options.'),
  symbol: symbol
    .prefault('FUZZY_UNKNOWN')
    .describe("The symbol for a match whose flag is not in the rule's `fuzzy_map`."),
  min_length: minLength.describe(
    "The minimum number of words that a text needs for fuzzy matching. Unset: 12, or 64 for Rspamd's algorithms.",
  ),
  min_bytes: size.prefault(1024).describe('The minimum size of an attachment or image to hash, in bytes.'),
  whitelist: oneOrMore(sender)
    .optional()
    .describe(
      "Client addresses, networks and user names whose mail is not checked. A sender's mail address counts only if `trusted_authserv_ids` vouches for it, or if the client is unknown.",
    ),
  exempt_recipients: oneOrMore(mailbox)
    .optional()
    .describe(
      'Recipients whose mail is never rejected, such as `abuse@example.org` or `postmaster@*`. Mail to them alone is not checked.',
    ),
  exempt_sender_domains: oneOrMore(domain)
    .optional()
    .describe(
      'Domains, such as `example.com` or `*.example.com`, whose mail is not checked if it passed DMARC, DKIM or SPF for its From address. Needs `trusted_authserv_ids`.',
    ),
  trusted_authserv_ids: oneOrMore(domain)
    .optional()
    .describe('The names with which your own servers start their Authentication-Results headers.'),
  timeout: upTo('1m', interval).prefault('2s').describe("How long to wait for a server's answer."),
  retransmits: numeric(z.int().min(0).max(10))
    .prefault(1)
    .describe('How many times a request is resent after a timeout.'),
  weights: z
    .record(symbol, score)
    .prefault({})
    .describe('The full score of each symbol. Defaults: FUZZY_DENIED 10, FUZZY_PROB 5, FUZZY_WHITE -2, any other 1.'),
  actions: optionMap({
    reject: score.nullable().prefault(6).describe('Reject a mail with at least this score. `null`: never reject.'),
    add_header: score.nullable().prefault(3).describe('Mark a mail with at least this score as spam.'),
    greylist: score
      .nullable()
      .optional()
      .describe("Greylist a mail with at least this score. Applies only to mail servers that use Rspamd's protocol."),
  })
    .prefault({})
    .describe('The total score at which each action is taken.'),
  shadow,
} satisfies Record<keyof FuzzyOptions, z.ZodType>).refine(
  ({ exempt_sender_domains, trusted_authserv_ids }) => trusted_authserv_ids || !exempt_sender_domains,
  { path: ['exempt_sender_domains'], error: 'needs trusted_authserv_ids, because anyone can forge a sender' },
)

export type ParsedFuzzy = z.output<typeof fuzzySchema>
export type ParsedRule = ParsedFuzzy['rules'][number]
