import type * as z from 'zod'
import { endpoint, fileText } from '../../options/io-schemas.js'
import { oneOf, optionMap } from '../../options/schemas.js'
import { queue, webTarget } from '../options.js'

export const syslogOutputSchema = optionMap({
  to: endpoint('udp', 'tcp', 'tls').describe('Such as `tcp://logs.example:514`.'),
  format: oneOf(['rfc5424', 'raw'])
    .prefault('rfc5424')
    .describe('`raw` changes nothing, and so does not name the origin.'),
  hostname: oneOf(['keep', 'source'])
    .prefault('keep')
    .describe('`source` replaces the host name that a message claims.'),
  framing: oneOf(['lf', 'octet_count']).optional().describe('Unset: `lf` for TCP and `octet_count` for TLS.'),
  tls: optionMap({
    ca: webTarget.ca,
    cert: fileText.optional().describe('The path of our certificate, if the receiver asks for one.'),
    key: fileText.optional().describe('The path of its key.'),
  })
    .optional()
    .describe('For `tls://`.'),
  queue,
}).refine(({ to, tls }) => to.scheme === 'tls' || !tls, { path: ['tls'], error: 'goes with a tls:// address' })

export type SyslogOutputOptions = z.output<typeof syslogOutputSchema>

export function framingOf({ framing, to }: SyslogOutputOptions): 'lf' | 'octet_count' {
  return framing ?? (to.scheme === 'tls' ? 'octet_count' : 'lf')
}
