import type * as z from 'zod'
import { endpoint, secret } from '../../options/io-schemas.js'
import { oneOrMore, optionMap, sender } from '../../options/schemas.js'

export const rspamdInputSchema = optionMap({
  listen: endpoint('http', 'tcp')
    .prefault('127.0.0.1:11333')
    .describe('The address to listen on, for `rspamc`, Exim and other Rspamd clients.'),
  password: secret
    .optional()
    .describe('If set, scans require this password. It also allows learning, unless `enable_password` is set.'),
  enable_password: secret.optional().describe('The password that allows both learning and scans.'),
  secure_ip: oneOrMore(sender)
    .optional()
    .describe('Addresses and networks that need no password. Unset: loopback, unless there is a password.'),
})

export type RspamdInputOptions = z.output<typeof rspamdInputSchema>
