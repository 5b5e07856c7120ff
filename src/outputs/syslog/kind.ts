import type { OutputKind } from '../kind.js'
import type { SyslogOutputOptions } from './options.js'
import { framingOf, syslogOutputSchema } from './options.js'

export const syslogOutput: OutputKind<SyslogOutputOptions> = {
  name: 'syslog',
  schema: syslogOutputSchema,
  queueKey: (options) => (options.to.scheme === 'udp' ? 'udp' : framingOf(options)),
  open: async (options) => (await import('./syslog.js')).openSyslogOutput(options),
}
