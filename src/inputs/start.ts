import type { Input, InputContext } from './input.js'
import type { InputOptions } from './options.js'

/** Loads only the code of the inputs in use. */
export async function startInput(options: InputOptions, context: InputContext): Promise<Input> {
  switch (options.kind) {
    case 'syslog':
      return (await import('./syslog/syslog.js')).startSyslog(options, context)
    case 'snmp':
      return (await import('./snmp/snmp.js')).startSnmp(options, context)
    case 'file':
      return (await import('./file/file-input.js')).FileInput.start(options, context)
    case 'milter':
      return (await import('./milter/milter.js')).startMilter(options, context)
    case 'rspamd':
      return (await import('./rspamd/rspamd.js')).startRspamd(options, context)
    case 'xmpp':
      return (await import('./xmpp/xmpp.js')).startXmpp(options, context)
    case 'journal':
      return (await import('./journal/journal.js')).JournalInput.start(options, context)
  }
}
