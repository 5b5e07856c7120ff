import type * as z from 'zod'
import { endpoint, fileText } from '../../options/io-schemas.js'
import { oneOf, optionMap } from '../../options/schemas.js'
import { queue, webTarget } from '../options.js'

export const syslogOutputSchema = optionMap({
  to: endpoint('udp', 'tcp', 'tls').describe('The address of the syslog server, such as `tcp://logs.example:514`.'),
  format: oneOf(['rfc5424', 'raw'])
    .prefault('rfc5424')
    .describe('`rfc5424` adds the original sender to each message. `raw` forwards the message unchanged.'),
  hostname: oneOf(['keep', 'source'])
    .prefault('keep')
    .describe("`keep` forwards the host name in the message. `source` replaces it with the message's source."),
  framing: oneOf(['lf', 'octet_count'])
    .optional()
    .describe('How messages are delimited on a connection. Unset: `lf` for TCP and `octet_count` for TLS.'),
  tls: optionMap({
    ca: webTarget.ca,
    cert: fileText.optional().describe('The path of the client certificate, if the receiver requires one.'),
    key: fileText.optional().describe('The path of the private key for `cert`.'),
  })
    .optional()
    .describe('TLS settings for a `tls://` address.'),
  queue,
}).refine(({ to, tls }) => to.scheme === 'tls' || !tls, { path: ['tls'], error: 'goes with a tls:// address' })

export type SyslogOutputOptions = z.output<typeof syslogOutputSchema>

export function framingOf({ framing, to }: SyslogOutputOptions): 'lf' | 'octet_count' {
  return framing ?? (to.scheme === 'tls' ? 'octet_count' : 'lf')
}
