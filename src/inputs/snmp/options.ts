import * as z from 'zod'
import { endpoint, secret } from '../../options/io-schemas.js'
import { oneOf, optionMap } from '../../options/schemas.js'
import { udpPath } from '../../options/udp-path.js'
import { relays } from '../options.js'

const user = optionMap({
  name: z.string().min(1).describe('The SNMPv3 user name (security name).'),
  auth_protocol: oneOf(['md5', 'sha', 'sha224', 'sha256', 'sha384', 'sha512'])
    .prefault('sha')
    .describe('The authentication protocol, used with `auth_password`.'),
  auth_password: secret
    .optional()
    .describe('The authentication password. If set, every message from this user must be authenticated.'),
  priv_protocol: oneOf(['aes', 'aes256b', 'aes256r'])
    .prefault('aes')
    .describe('The encryption protocol: AES-128, or the Blumenthal or Reeder variant of AES-256.'),
  priv_password: secret
    .optional()
    .describe('The encryption password. If set, every message from this user must be encrypted.'),
}).refine((given) => given.auth_password || !given.priv_password, {
  path: ['priv_password'],
  error: 'needs an auth_password too',
})

export const snmpInputSchema = optionMap({
  listen: endpoint('udp').describe('The address to listen on, such as `udp://0.0.0.0:162`.'),
  communities: z
    .array(secret)
    .prefault([])
    .describe('The accepted SNMPv1 and SNMPv2c communities. If any community or user is set, all others are refused.'),
  users: z.array(user).prefault([]).describe('The accepted SNMPv3 users.'),
  engine_id: z
    .string()
    .regex(/^(0x)?([\da-fA-F]{2}){5,32}$/, 'must be 5 to 32 bytes in hexadecimal')
    .optional()
    .describe(
      "This receiver's engine ID in hexadecimal, for SNMPv3 informs. Unset: a new ID at each start, which senders discover.",
    ),
  relays,
  udp_path: udpPath,
})

export type SnmpInputOptions = z.output<typeof snmpInputSchema>
