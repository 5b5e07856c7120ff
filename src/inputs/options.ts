import * as z from 'zod'
import { FORMAT_NAMES } from '../formats/log/format.js'
import { compileSelector } from '../formats/log/selector.js'
import { endpoint, fileText, oneKindOf, path, secret } from '../options/io-schemas.js'
import { attempt, flag, interval, numeric, oneOf, oneOrMore, optionMap, sender, upTo } from '../options/schemas.js'

const relays = z
  .array(sender)
  .prefault([])
  .describe('Addresses and networks that are believed when they name another origin.')

const syslog = optionMap({
  listen: endpoint('udp', 'tcp', 'tls').describe(
    'Such as `udp://0.0.0.0:514`, `tcp://[::]:514` or `tls://0.0.0.0:6514`.',
  ),
  relays,
  tls: optionMap({
    cert: fileText.describe('The path of our certificate, in PEM.'),
    key: fileText.describe('The path of its key.'),
    ca: fileText.optional().describe('If set, senders need a certificate from this authority.'),
  })
    .optional()
    .describe('For `tls://`.'),
  max_connections: numeric(z.int().min(1)).prefault(10_000).describe('Open at once.'),
  max_connections_per_peer: numeric(z.int().min(1)).prefault(256).describe('From one address that is not a relay.'),
  idle_timeout: upTo('20d', interval).prefault('1h').describe('A connection that is silent this long is closed.'),
}).refine(({ listen, tls }) => (listen.scheme === 'tls') === (tls !== undefined), {
  path: ['tls'],
  error: 'goes with a tls:// address, which needs its cert and key',
})

const user = optionMap({
  name: z.string().min(1).describe('The security name.'),
  auth_protocol: oneOf(['md5', 'sha', 'sha224', 'sha256', 'sha384', 'sha512'])
    .prefault('sha')
    .describe('With `auth_password`.'),
  auth_password: secret.optional().describe('If set, every message must be authenticated.'),
  priv_protocol: oneOf(['aes', 'aes256b', 'aes256r'])
    .prefault('aes')
    .describe('AES-128, or AES-256 as Blumenthal or Reeder define it.'),
  priv_password: secret.optional().describe('If set, every message must be encrypted.'),
}).refine((given) => given.auth_password || !given.priv_password, {
  path: ['priv_password'],
  error: 'needs an auth_password too',
})

const snmp = optionMap({
  listen: endpoint('udp').describe('Such as `udp://0.0.0.0:162`.'),
  communities: z
    .array(secret)
    .prefault([])
    .describe('For versions 1 and 2c. With any community or user, nobody else is accepted.'),
  users: z.array(user).prefault([]).describe('For version 3.'),
  engine_id: z
    .string()
    .regex(/^(0x)?([\da-fA-F]{2}){5,32}$/, 'must be 5 to 32 bytes in hexadecimal')
    .optional()
    .describe('Ours, in hexadecimal, for version 3 informs. Unset: a new one at each start, which senders discover.'),
  relays,
})

const start = oneOf(['beginning', 'end'])

const file = optionMap({
  path: oneOrMore(path).describe('Paths or globs, such as `/var/log/containers/*.log`.'),
  exclude: oneOrMore(path).optional().describe('Globs to leave out. Packed files always are.'),
  start: start.prefault('beginning').describe('Where to begin in the files that are there at the very first start.'),
  format: oneOf(FORMAT_NAMES).optional().describe('In place of detecting it.'),
  source: z
    .string()
    .transform(attempt((where: string) => compileSelector(where, 'source') && where))
    .optional()
    .describe('A field, a column number or a pattern, as for `--source`.'),
})

const journal = optionMap({
  units: z
    .array(z.string().min(1))
    .prefault([])
    .describe('Only these units. A pattern such as `sshd@*` finds only those that have logged before the start.'),
  matches: z
    .array(z.string().regex(/^(\+|[A-Z_][A-Z\d_]*=.*)$/s, 'must be FIELD=value, or +'))
    .prefault([])
    .describe('Only entries with these fields, as `journalctl` takes them.'),
  directory: path.optional().describe("A journal folder other than the system's."),
  merge: flag.prefault(false).describe('Read the journals of other machines too.'),
  start: start.prefault('end').describe('Where to begin at the very first start.'),
})

const milter = optionMap({
  listen: endpoint('tcp')
    .prefault('127.0.0.1:11332')
    .describe("For Postfix's `smtpd_milters`. Anyone who can reach it is believed."),
})

const rspamd = optionMap({
  listen: endpoint('http', 'tcp')
    .prefault('127.0.0.1:11333')
    .describe('For `rspamc`, Exim, and whatever else asks Rspamd.'),
  password: secret
    .optional()
    .describe('If set, scans need it. It allows learning too, unless `enable_password` is set.'),
  enable_password: secret.optional().describe('Allows learning and scans.'),
  secure_ip: oneOrMore(sender)
    .optional()
    .describe('Addresses and networks that need no password. Unset: loopback, unless there is a password.'),
})

const xmpp = optionMap({
  listen: endpoint('tcp')
    .prefault('127.0.0.1:7374')
    .describe("For a chat server's module. Anyone who can reach it is believed."),
})

export const inputSchema = oneKindOf('input', { syslog, snmp, file, journal, milter, rspamd, xmpp })

/** These hand the verdict back to whoever asked, and so need no output. */
export const ANSWERING_INPUTS: readonly string[] = ['milter', 'rspamd', 'xmpp']

export type InputOptions = z.output<typeof inputSchema>
export type OptionsOf<Kind extends InputOptions['kind']> = Extract<InputOptions, { kind: Kind }>
