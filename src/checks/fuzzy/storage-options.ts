import * as z from 'zod'
import { formatDuration } from '../../lib/units.js'
import { endpoint, secret } from '../../options/io-schemas.js'
import { duration, flag, numeric, oneOrMore, optionMap, sender } from '../../options/schemas.js'
import { DEFAULT_RETENTION } from './hash-store.js'
import { publicKey } from './protocol/key-text.js'

const keypair = optionMap({
  pubkey: publicKey.optional().describe('What clients give as `encryption_key`. It is only checked against `privkey`.'),
  privkey: secret.describe('From `breakwater fuzzy keypair` or `rspamadm keypair`.'),
}).meta({ id: 'keypair' })

export const storageSchema = optionMap({
  listen: endpoint('udp')
    .optional()
    .describe("Serves it in Rspamd's protocol, such as on `127.0.0.1:11335`. Unset: it is not served."),
  allow_update: z
    .preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(sender))
    .prefault([])
    .describe('The addresses and networks that may add and delete.'),
  keypair: oneOrMore(keypair).optional().describe('For encrypted requests.'),
  encrypted_only: flag.prefault(false).describe('Refuse requests in the clear.'),
  expire: duration
    .prefault(formatDuration(DEFAULT_RETENTION.expire))
    .describe('How long a hash lasts after its last add. 0: for ever.'),
  max_hashes: numeric(z.int().min(1).max(30_000_000))
    .prefault(DEFAULT_RETENTION.max_hashes)
    .describe('Past it, nothing more is learned.'),
}).refine(({ keypair: keys, encrypted_only }) => keys || !encrypted_only, {
  path: ['encrypted_only'],
  error: 'needs a keypair',
})

export type StorageOptions = z.output<typeof storageSchema>
