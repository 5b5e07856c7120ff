import { fileInput } from './file/kind.js'
import { journalInput } from './journal/kind.js'
import type { InputKind } from './kind.js'
import { milterInput } from './milter/kind.js'
import { rspamdInput } from './rspamd/kind.js'
import { snmpInput } from './snmp/kind.js'
import { syslogInput } from './syslog/kind.js'
import { xmppInput } from './xmpp/kind.js'

/** Every input that a config can name. */
export const INPUT_KINDS: readonly InputKind[] = [
  syslogInput,
  snmpInput,
  fileInput,
  journalInput,
  milterInput,
  rspamdInput,
  xmppInput,
]
