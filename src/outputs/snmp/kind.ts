import type * as z from 'zod'
import { endpoint, secret } from '../../options/io-schemas.js'
import { optionMap } from '../../options/schemas.js'
import type { OutputKind } from '../kind.js'
import { queue } from '../options.js'

const schema = optionMap({
  to: endpoint('udp').describe('The address to forward traps to, such as `udp://nms.example:162`.'),
  community: secret.prefault('public').describe('The community of the forwarded traps, which are sent as SNMPv2c.'),
  queue,
})

export const snmpOutput: OutputKind<z.output<typeof schema>> = {
  name: 'snmp',
  schema,
  open: async ({ to, community }) => (await import('./traps.js')).openTrapOutput(to, community),
}
