import type { GuardEvent } from '../core/event.js'

/** The syslog severities, indexed by number, with the names that NOC uses. */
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

export const HIGHEST_PRIORITY = 191
/** The severity that a relay assigns to a message without a priority (RFC 3164, section 4.3.3). */
export const NOTICE = 5

const SEVERITIES = new Map<unknown, number>([
  ...SEVERITY_NAMES.flatMap((name, number) => [name, number, String(number)].map((key) => [key, number] as const)),
  ...Object.entries({ emerg: 0, panic: 0, crit: 2, err: 3, warn: 4, info: 6 }),
])

/** Accepts a number from 0 to 7, a severity name, or syslog's abbreviation of a name. */
export function severityNumber(value: unknown): number | undefined {
  return SEVERITIES.get(typeof value === 'string' ? value.toLowerCase() : value)
}

/** Returns the number in a leading `<13>`, or undefined if there is no valid priority. */
export function priorityOf(message: string | Uint8Array): number | undefined {
  const codeAt = (at: number): number => (typeof message === 'string' ? message.charCodeAt(at) : (message[at] ?? 0))
  if (codeAt(0) !== 0x3c) return undefined
  let priority = 0
  let at = 1
  for (; at < 4 && codeAt(at) >= 0x30 && codeAt(at) <= 0x39; at++) priority = priority * 10 + codeAt(at) - 0x30
  return at > 1 && codeAt(at) === 0x3e && priority <= HIGHEST_PRIORITY ? priority : undefined
}

export function severityOf(event: GuardEvent): number {
  if (event.severity !== undefined) return event.severity
  const priority = priorityOf(event.data)
  if (priority !== undefined) return priority & 7
  const { meta } = event
  return severityNumber(meta.severity ?? meta.PRIORITY) ?? NOTICE
}
