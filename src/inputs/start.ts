import type { Input, Intake } from './input.js'
import type { InputOptions } from './options.js'

/** Loads only the code of the inputs in use. */
export async function startInput(options: InputOptions, intake: Intake): Promise<Input> {
  switch (options.kind) {
    case 'syslog':
      return (await import('./syslog/syslog.js')).startSyslog(options, intake)
    case 'snmp':
      return (await import('./snmp/snmp.js')).startSnmp(options, intake)
    case 'file':
      return (await import('./file/file-input.js')).FileInput.start(options, intake)
    case 'milter':
      return (await import('./milter/milter.js')).startMilter(options, intake)
    case 'rspamd':
      return (await import('./rspamd/rspamd.js')).startRspamd(options, intake)
    case 'xmpp':
      return (await import('./xmpp/xmpp.js')).startXmpp(options, intake)
    case 'journal':
      return (await import('./journal/journal.js')).JournalInput.start(options, intake)
  }
}
