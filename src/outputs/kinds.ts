import { fileOutput } from './file/kind.js'
import { httpOutput } from './http/kind.js'
import type { OutputKind } from './kind.js'
import { snmpOutput } from './snmp/kind.js'
import { stdoutOutput } from './stdout/kind.js'
import { syslogOutput } from './syslog/kind.js'

/** Every output that a config can name. */
export const OUTPUT_KINDS: readonly OutputKind[] = [stdoutOutput, fileOutput, syslogOutput, snmpOutput, httpOutput]
