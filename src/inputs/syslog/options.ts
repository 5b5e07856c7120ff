import * as z from 'zod'
import { endpoint, fileText } from '../../options/io-schemas.js'
import { interval, numeric, optionMap, upTo } from '../../options/schemas.js'
import { relays } from '../options.js'

export const syslogInputSchema = optionMap({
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

export type SyslogInputOptions = z.output<typeof syslogInputSchema>
