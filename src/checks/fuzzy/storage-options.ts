import * as z from 'zod'
import { formatDuration } from '../../lib/units.js'
import { endpoint, secret } from '../../options/io-schemas.js'
import { duration, flag, numeric, oneOrMore, optionMap, sender } from '../../options/schemas.js'
import { udpPath } from '../../options/udp-path.js'
import { DEFAULT_RETENTION } from './hash-store.js'
import { hashList } from './options.js'
import { publicKey } from './protocol/key-text.js'

const keypair = optionMap({
  pubkey: publicKey
    .optional()
    .describe('The public key, which clients set as `encryption_key`. If given, it is only checked against `privkey`.'),
  privkey: secret.describe('The private key, from `breakwater fuzzy keypair` or `rspamadm keypair`.'),
}).meta({ id: 'keypair' })

export const storageSchema = optionMap({
  listen: endpoint('udp')
    .optional()
    .describe("The UDP address for serving Rspamd's fuzzy protocol, such as `127.0.0.1:11335`. Unset: not served."),
  udp_path: udpPath,
  allow_update: z
    .preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(sender))
    .prefault([])
    .describe('The addresses and networks that may add and delete hashes.'),
  keypair: oneOrMore(keypair).optional().describe('The key pairs for encrypted requests.'),
  encrypted_only: flag.prefault(false).describe('Refuse unencrypted requests.'),
  skip_hashes: hashList
    .optional()
    .describe('Hashes that clients may not add. Each is a whole hash, or at least its first 10 digits.'),
  expire: duration
    .prefault(formatDuration(DEFAULT_RETENTION.expire))
    .describe('How long a hash is kept after it was last added. 0: forever.'),
  max_hashes: numeric(z.int().min(1).max(30_000_000))
    .prefault(DEFAULT_RETENTION.max_hashes)
    .describe('The maximum number of hashes. When the storage is full, learning fails.'),
}).refine(({ keypair: keys, encrypted_only }) => keys || !encrypted_only, {
  path: ['encrypted_only'],
  error: 'needs a keypair',
})

export type StorageOptions = z.output<typeof storageSchema>
