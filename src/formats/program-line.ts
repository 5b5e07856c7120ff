import { type GuardEvent, scalarText } from '../core/event.js'
import { withoutLineEnd } from '../lib/text.js'
import { syslogFields } from './syslog/header.js'

interface ProgramLine {
  readonly program?: string | undefined
  readonly pid?: string | undefined
  readonly message: string
}

/** What a program logged, and which program, whether that came as syslog, from the journal or in a container's log. */
export function programLineOf(event: GuardEvent): ProgramLine {
  const { meta } = event
  const message = event.message ?? withoutLineEnd(event.data)
  const program = scalarText(meta.SYSLOG_IDENTIFIER ?? meta.program ?? meta._COMM)
  if (program !== undefined) return { program, pid: scalarText(meta.SYSLOG_PID ?? meta.pid ?? meta._PID), message }
  // A header is only believed where no other has named the program.
  return syslogFields(message)
}
