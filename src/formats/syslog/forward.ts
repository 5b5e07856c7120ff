import { isIP } from 'node:net'
import { scalarText } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import { severityOf } from '../priority.js'
import { syslogFields } from './header.js'
import { ORIGIN, SyslogMessage } from './message.js'

const USER_FACILITY = 1

/**
 * Formats a message as RFC 5424 and records its origin. A source that is an IP address goes into `[origin ip="…"]`. The
 * source also fills in a missing host name, or replaces any host name if `sourceAsHost` is set. The bytes after the
 * header are unchanged.
 */
export function toRfc5424(message: Message, source: string, now: number, sourceAsHost: boolean): Buffer {
  const { meta } = message
  const isSyslog = message instanceof SyslogMessage
  // Latin-1 gives one character per byte, so the text does not have to be valid in any encoding.
  const view = (isSyslog ? message.bytes : Buffer.from(message.data)).toString('latin1')
  const own = syslogFields(view)
  const header = isSyslog || (own.host !== undefined && own.host === meta.host) ? own : { message: view }
  const field = (limit: number, ...choices: unknown[]): string =>
    choices
      .map(scalarText)
      .find(Boolean)
      ?.replace(/[^!-~]/g, '_')
      .slice(0, limit) ?? '-'

  const facility = header.facility ?? Number(scalarText(meta.SYSLOG_FACILITY) ?? USER_FACILITY)
  const words = [
    `<${(Number.isInteger(facility) && facility >= 0 && facility < 24 ? facility : USER_FACILITY) * 8 + severityOf({ source, data: view, meta })}>1`,
    // An RFC 3164 timestamp has no year or zone, so the time of arrival is used instead.
    /^\d{4}-\d\d-\d\dT[\d:]{8}(\.\d{1,6})?(Z|[+-]\d\d:\d\d)$/.test(header.time ?? '')
      ? header.time
      : new Date(now * 1000).toISOString(),
    sourceAsHost ? field(255, source) : field(255, header.host, meta._HOSTNAME, meta.host, source),
    field(48, header.program, meta.SYSLOG_IDENTIFIER, meta.container),
    field(128, header.pid, meta._PID),
    field(32, header.msgid),
    withOrigin(header.structured_data ?? '', source) || '-',
    header.message,
  ]
  return Buffer.from(words.join(' '), 'latin1')
}

/** Puts our origin address first, so that the next hop never trusts one that the sender forged. */
function withOrigin(data: string, source: string): string {
  if (!isIP(source)) return data
  const { upToName, ip } = ORIGIN.exec(data)?.groups ?? {}
  if (upToName === undefined) return `[origin ip="${source}"]${data}`
  return ip === source ? data : `${upToName} ip="${source}"${data.slice(upToName.length)}`
}
