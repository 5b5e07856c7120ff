import type { GuardEvent } from '../core/event.js'

/** Syslog's severities by number, as NOC names them. */
export const SEVERITY_NAMES = [
  'emergency',
  'alert',
  'critical',
  'error',
  'warning',
  'notice',
  'informational',
  'debug',
] as const

export type SeverityName = (typeof SEVERITY_NAMES)[number]

const HIGHEST_PRIORITY = 191
/** What a relay gives a message without a priority (RFC 3164, section 4.3.3). */
const NOTICE = 5

const SEVERITIES = new Map<unknown, number>([
  ...SEVERITY_NAMES.flatMap((name, number) => [name, number, String(number)].map((key) => [key, number] as const)),
  ...Object.entries({ emerg: 0, panic: 0, crit: 2, err: 3, warn: 4, info: 6 }),
])

/** From a number 0 to 7, a name, or syslog's short form of one. */
export function severityNumber(value: unknown): number | undefined {
  return SEVERITIES.get(typeof value === 'string' ? value.toLowerCase() : value)
}

/** The number in a leading `<13>`, if it is a valid one. */
export function priorityOf(message: string): number | undefined {
  if (message.charCodeAt(0) !== 0x3c) return undefined
  const priority = Number(/^<(\d{1,3})>/.exec(message)?.[1])
  return priority <= HIGHEST_PRIORITY ? priority : undefined
}

export function severityOf(event: GuardEvent): number {
  const priority = priorityOf(event.data)
  if (priority !== undefined) return priority & 7
  const { meta } = event
  return severityNumber(meta.severity ?? meta.PRIORITY) ?? NOTICE
}
