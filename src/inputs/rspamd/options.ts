import type * as z from 'zod'
import { endpoint, secret } from '../../options/io-schemas.js'
import { oneOrMore, optionMap, sender } from '../../options/schemas.js'

export const rspamdInputSchema = optionMap({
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

export type RspamdInputOptions = z.output<typeof rspamdInputSchema>
