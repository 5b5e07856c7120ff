import type { Input, Intake } from './input.js'
import type { InputOptions } from './options.js'

/** Loads only the code of the inputs in use. */
export async function startInput(options: InputOptions, intake: Intake): Promise<Input> {
  switch (options.kind) {
    case 'syslog':
      return (await import('./syslog.js')).startSyslog(options, intake)
    case 'snmp':
      return (await import('./snmp.js')).startSnmp(options, intake)
    case 'file':
      return (await import('./files/file-input.js')).FileInput.start(options, intake)
    case 'milter':
      return (await import('./mail/milter.js')).startMilter(options, intake)
    case 'rspamd':
      return (await import('./mail/rspamd.js')).startRspamd(options, intake)
    case 'xmpp':
      return (await import('./xmpp.js')).startXmpp(options, intake)
    case 'journal':
      return (await import('./journal.js')).JournalInput.start(options, intake)
  }
}
