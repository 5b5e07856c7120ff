import type { InputKind } from '../kind.js'
import { UDP_METRICS } from '../udp-metrics.js'
import type { SnmpInputOptions } from './options.js'
import { snmpInputSchema } from './options.js'

export const snmpInput: InputKind<SnmpInputOptions> = {
  name: 'snmp',
  schema: snmpInputSchema,
  metrics: UDP_METRICS,
  start: async (options, context) => (await import('./snmp.js')).startSnmp(options, context),
}
