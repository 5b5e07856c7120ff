import * as z from 'zod'
import { endpoint, fileText, oneKindOf, path, secret } from '../options/io-schemas.js'
import { numeric, oneOf, optionMap, size } from '../options/schemas.js'

const queue = size
  .refine((bytes) => bytes >= 1024, 'must be at least 1KiB')
  .prefault('32MiB')
  .describe('What may wait for this output. At half of it, the inputs that can wait do.')

const format = oneOf(['raw', 'json'])
  .prefault('raw')
  .describe('Each message as it came, or as an event with its source and verdict.')

/** Where an HTTP request goes. */
export const webTarget = {
  url: secret.describe('Starts with `http://` or `https://`.'),
  headers: z
    .record(z.string().regex(/^[\w-]+$/), secret)
    .prefault({})
    .describe('Sent with each request.'),
  ca: fileText.optional().describe("The path of the authority to trust, in place of the system's."),
}

const syslog = optionMap({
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

export const outputSchema = oneKindOf('output', {
  stdout: optionMap({ format, queue }),
  file: optionMap({ path: path.describe('Appended to, and opened anew on SIGHUP.'), format, queue }),
  syslog,
  snmp: optionMap({
    to: endpoint('udp').describe('Such as `udp://nms.example:162`.'),
    community: secret.prefault('public').describe('Traps go on in version 2c, with this community.'),
    queue,
  }),
  http: optionMap({
    ...webTarget,
    format: oneOf(['ndjson', 'json']).prefault('ndjson').describe('A batch has an event a line, or is one JSON array.'),
    batch: numeric(z.int().min(1)).prefault(1000).describe('The most events in one request.'),
    queue,
  }),
})

export type OutputOptions = z.output<typeof outputSchema>
export type OptionsOf<Kind extends OutputOptions['kind']> = Extract<OutputOptions, { kind: Kind }>
