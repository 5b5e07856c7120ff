import * as z from 'zod'
import { endpoint, fileText } from '../../options/io-schemas.js'
import { interval, numeric, optionMap, upTo } from '../../options/schemas.js'
import { udpPath } from '../../options/udp-path.js'
import { relays } from '../options.js'

export const syslogInputSchema = optionMap({
  listen: endpoint('udp', 'tcp', 'tls').describe(
    'The address to listen on, such as `udp://0.0.0.0:514`, `tcp://[::]:514` or `tls://0.0.0.0:6514`.',
  ),
  relays,
  udp_path: udpPath,
  tls: optionMap({
    cert: fileText.describe('The path of the server certificate, as a PEM file.'),
    key: fileText.describe('The path of the private key for `cert`, as a PEM file.'),
    ca: fileText
      .optional()
      .describe('The path of a CA certificate. If set, senders must present a client certificate signed by this CA.'),
  })
    .optional()
    .describe('TLS settings, required for a `tls://` address.'),
  max_connections: numeric(z.int().min(1)).prefault(10_000).describe('The maximum number of open connections.'),
  max_connections_per_peer: numeric(z.int().min(1))
    .prefault(256)
    .describe('The maximum number of open connections from one address. Relays are exempt.'),
  idle_timeout: upTo('20d', interval).prefault('1h').describe('A connection that is silent this long is closed.'),
}).refine(({ listen, tls }) => (listen.scheme === 'tls') === (tls !== undefined), {
  path: ['tls'],
  error: 'goes with a tls:// address, which needs its cert and key',
})

export type SyslogInputOptions = z.output<typeof syslogInputSchema>
