import * as z from 'zod'
import { endpoint, secret } from '../../options/io-schemas.js'
import { oneOf, optionMap } from '../../options/schemas.js'
import { relays } from '../options.js'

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

export const snmpInputSchema = optionMap({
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

export type SnmpInputOptions = z.output<typeof snmpInputSchema>
