import { type GuardEvent, scalarText } from '../core/event.js'
import { withoutLineEnd } from '../lib/text.js'
import { syslogFields } from './syslog/header.js'

interface ProgramLine {
  readonly program?: string | undefined
  readonly pid?: string | undefined
  readonly message: string
}

/** Extracts the program and its message from a syslog line, a journal entry or a container log line. */
export function programLineOf(event: GuardEvent): ProgramLine {
  const { meta } = event
  const message = event.message ?? withoutLineEnd(event.data)
  const program = scalarText(meta.SYSLOG_IDENTIFIER ?? meta.program ?? meta._COMM)
  if (program !== undefined) return { program, pid: scalarText(meta.SYSLOG_PID ?? meta.pid ?? meta._PID), message }
  // A syslog header inside the message is trusted only if the metadata names no program.
  return syslogFields(message)
}
