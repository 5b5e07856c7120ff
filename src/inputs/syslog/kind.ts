import type { InputKind } from '../kind.js'
import { UDP_METRICS } from '../udp-metrics.js'
import type { SyslogInputOptions } from './options.js'
import { syslogInputSchema } from './options.js'

export const syslogInput: InputKind<SyslogInputOptions> = {
  name: 'syslog',
  schema: syslogInputSchema,
  metrics: UDP_METRICS,
  start: async (options, context) => (await import('./syslog.js')).startSyslog(options, context),
}
