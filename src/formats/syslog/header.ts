import { NumberedGroups } from '../../lib/numbered-groups.js'
import { priorityOf } from '../priority.js'

const PRIORITY = String.raw`<\d{1,3}>`
const BSD_TIME = String.raw`[A-Za-z]{3} {1,2}\d\d?(?: \d{4})? \d\d:\d\d:\d\d(?:[.,]\d{1,9})?(?: 20\d\d(?= ))?`
const ISO_TIME = String.raw`\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?`
const TIME = `(?:${BSD_TIME}|${ISO_TIME})`
const HOST = String.raw`[\w.:@%/\x80-\uffff-]{1,255}(?<!:)`
// BusyBox and OpenWrt write facility.level before the program.
const LEVEL = String.raw`[a-z]{2,8}\d?\.(?:emerg|alert|crit|err|error|warn|warning|notice|info|debug) `
const PROGRAM = String.raw`[^\0- [:]{1,128}`
const TAG_ENDS = String.raw`(?=\[|:(?![^\0- []))`
const WORD = String.raw`[^\0- ]{1,255}`
const PID = String.raw`\[[^\0- \]]{0,32}\]`

export const RFC_3164 = new RegExp(`(?:${PRIORITY})?${TIME} `, 'y')
export const RFC_5424 = new RegExp(`(?:${PRIORITY}1 -|(?:${PRIORITY})?1 ${ISO_TIME}) `, 'y')
export const ORIGIN_3164 = new RegExp(`${HOST} (?:${LEVEL})?${PROGRAM}${TAG_ENDS}|${PROGRAM}${TAG_ENDS}|${HOST}`, 'y')
export const ORIGIN_5424 = new RegExp(`${WORD} ${WORD}`, 'y')
export const ONLY_PRIORITY = new RegExp(PRIORITY, 'y')

export const FIELDS_3164 = new RegExp(
  `^(?:${PRIORITY})?(?:(?<time>${TIME}) (?:(?<host>${HOST})(?: |$))?(?:(?:${LEVEL})?(?<program>${PROGRAM})${TAG_ENDS}(?<pid>${PID})?:? ?)?)?`,
)
const STRUCTURED_DATA = String.raw`-|(?:\[(?:[^\]"]{1,255}(?=["\]])|"(?:[^"\\]|\\.){0,4096}"){1,255}\]){1,64}`
const FIELDS_5424 = new RegExp(
  `^(?:${PRIORITY})?1 (?<time>${WORD}) (?<host>${WORD}) (?<program>${WORD})(?: (?<pid>${WORD}) (?<msgid>${WORD}) (?<structured_data>${STRUCTURED_DATA}))? ?\ufeff?`,
)

const NUMBERED_3164 = new NumberedGroups(FIELDS_3164).pattern
const NUMBERED_5424 = new NumberedGroups(FIELDS_5424).pattern

export type SyslogFields = Partial<
  Record<'time' | 'host' | 'program' | 'pid' | 'msgid' | 'structured_data', string>
> & {
  facility?: number
  severity?: number
  /** The text after the header, or the whole text if there is no header. */
  message: string
}

export function syslogFields(data: string): SyslogFields {
  const header = NUMBERED_5424.exec(data) ?? (NUMBERED_3164.exec(data) as RegExpExecArray)
  const { 1: time, 2: host, 3: program, 4: pid, 5: msgid, 6: structured_data } = header
  // The fields are assigned one by one, because a loop over the groups takes several times as long as the match.
  const fields = {} as SyslogFields
  if (given(time)) fields.time = time
  if (given(host)) fields.host = host
  if (given(program)) fields.program = program
  if (given(pid)) fields.pid = pid.startsWith('[') && pid.endsWith(']') ? pid.slice(1, -1) : pid
  if (given(msgid)) fields.msgid = msgid
  if (given(structured_data)) fields.structured_data = structured_data
  const priority = priorityOf(data)
  if (priority !== undefined) {
    fields.facility = priority >> 3
    fields.severity = priority & 7
  }
  fields.message = data.slice(header[0].length)
  return fields
}

function given(value: string | undefined): value is string {
  return value !== undefined && value !== '-'
}
