import { parseOffset } from './zone.js'

/** The named groups of a timestamp pattern. `first`, `second` and `third` form a date whose order is ambiguous. */
export type Parts = Readonly<
  Partial<
    Record<
      | 'year'
      | 'month'
      | 'day'
      | 'first'
      | 'mark'
      | 'second'
      | 'third'
      | 'hour'
      | 'minute'
      | 'seconds'
      | 'fraction'
      | 'half'
      | 'zone'
      | 'lateYear'
      | 'epoch'
      | 'uptime',
      string
    >
  >
>

export interface TimestampFormat {
  readonly pattern: RegExp
  /** Whether the pattern is little more than a number, which any line might start with. */
  readonly weak: boolean
}

const MONTHS = 'January February March April May June July August September October November December'.split(' ')

// CST, IST and BST are omitted because they are ambiguous. Such times are read in the zone that the user sets.
const ZONE_HOURS = new Map(
  Object.entries({
    WET: 0,
    WEST: 1,
    CET: 1,
    CEST: 2,
    EET: 2,
    EEST: 3,
    MSK: 3,
    JST: 9,
    KST: 9,
    AEST: 10,
    AEDT: 11,
    EST: -5,
    EDT: -4,
    MST: -7,
    MDT: -6,
    PST: -8,
    PDT: -7,
  }),
)

const MONTH_WORDS = [...MONTHS, 'Sept', ...MONTHS.map((name) => name.slice(0, 3))]
// Each letter case is listed, because the `i` flag would make the word "west" after a time match as a zone.
const MONTH = `(?<month>${MONTH_WORDS.flatMap((word) => [word, word.toUpperCase(), word.toLowerCase()]).join('|')})\\.?`
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? +)?'
const YEAR = String.raw`(?<year>[12]\d{3})`
const DAY = String.raw`(?<day>\d\d?)`
const FRACTION = String.raw`(?:[.,:](?<fraction>\d{1,9}))?`
const ZONE = String.raw`(?:(?<zone>[Zz]| ?(?:UTC|GMT)?[+-]\d\d:?\d\d|[+-]\d\d| [+-]\d\d(?= \[)| ?(?:UTC|GMT)(?:[+-]\d\d?)?| (?:Z|${[...ZONE_HOURS.keys()].join('|')}))(?!\w))?`
const HALF = String.raw`(?:[ \u202f]?(?<half>[AP]M|[ap]m)\b)?`
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d?):(?<seconds>\d\d?)${FRACTION}`
const TIME = String.raw`(?<hour>\d\d?)[:.-](?<minute>\d\d?)(?:[:.-](?<seconds>\d\d?)${FRACTION})?${HALF}${ZONE}`
const COMPACT_TIME = String.raw`(?<hour>\d\d)(?<minute>\d\d)(?<seconds>\d\d)${FRACTION}`
const COMPACT_DAY = String.raw`(?<month>[01]\d)(?<day>[0-3]\d)`
const DATE_TIME_SEPARATOR = String.raw`(?:[Tt_:@|-]|,? {1,3}(?:- |at |@ )?|[\t,;]|\]\[|",")`
const LINE_START = String.raw`(?<=^[\[("]?)`

function format(source: string, weak = false): TimestampFormat {
  return { pattern: new RegExp(String.raw`(?<![\dA-Za-z])${source}(?!\d)`), weak }
}

/** The leftmost match in a line is its timestamp. If two patterns match at the same position, the earlier one wins. */
export const TIMESTAMP_FORMATS: readonly TimestampFormat[] = [
  // 2026-01-02T03:04:05.678Z, 2026/01/02 03:04:05, 2026-01-02-03.04.05.678901
  format(String.raw`${YEAR}[-/.](?<month>\d\d?)[-/.]${DAY}${DATE_TIME_SEPARATOR}${TIME}`),
  // Jan 2, 2026 3:04:05 PM
  format(`${WEEKDAY}${MONTH} {1,2}${DAY}(?:st|nd|rd|th)?,? ${YEAR}${DATE_TIME_SEPARATOR}${TIME}`),
  // 02/Jan/2026:03:04:05 +0000, 02-Jan-26 03:04:05, Fri, 02 Jan 2026 03:04:05 GMT
  format(
    String.raw`${WEEKDAY}${DAY}\.?[-/ ]${MONTH}[-/ ](?<year>[12]\d{3}|\d\d(?= \d\d?:))${DATE_TIME_SEPARATOR}${TIME}`,
  ),
  // 2026-Jan-02 03:04:05
  format(`${YEAR}[-/ ]${MONTH}[-/ ]{1,2}${DAY}${DATE_TIME_SEPARATOR}${TIME}`),
  // Jan  2 03:04:05, Fri Jan  2 03:04:05 UTC 2026
  format(
    String.raw`${WEEKDAY}${MONTH} {1,2}${DAY} ${CLOCK}${HALF}${ZONE}(?: (?:[A-Z]{3,4} )?(?<lateYear>(?:19|20)\d\d)(?![\w.-]))?`,
  ),
  // 2 Jan 03:04:05.678
  format(`${WEEKDAY}${DAY}[- ]${MONTH} ${CLOCK}`),
  // 01/02/2026 3:04:05 AM, 02.01.2026 03:04:05, 26/01/02 03:04:05
  format(
    String.raw`(?<first>\d\d?)(?<mark>[-/.])(?<second>\d\d?)\k<mark>(?<third>[12]\d{3}|\d\d)${DATE_TIME_SEPARATOR}(?=\d\d?[:.]\d\d)${TIME}`,
  ),
  // 20260102-03:04:05:678, and glog's I20260102 03:04:05.678901
  format(`[IWEF]?${YEAR}${COMPACT_DAY}[-T_ ]${CLOCK}${ZONE}`),
  // 20260102T030405Z
  format(String.raw`(?<year>20\d\d)${COMPACT_DAY}[-T_ ]?${COMPACT_TIME}${ZONE}`),
  // Kubernetes: I0102 03:04:05.678901
  format(`${LINE_START}[IWEF]${COMPACT_DAY} ${CLOCK}`),
  // Android: 01-02 03:04:05.678
  format(String.raw`${LINE_START}(?<month>[01]\d)[-/.](?<day>[0-3]\d)[ -]${CLOCK}`),
  // Hadoop: 260102 030405
  format(String.raw`${LINE_START}(?<year>\d\d)${COMPACT_DAY} ${COMPACT_TIME}`, true),
  // Unix time, in seconds to nanoseconds: as one of the first two words, or after ts= or audit(
  format(
    String.raw`(?=1\d{9})(?<=^(?:\S{1,32} )?[\[("]?|\b(?:ts|t|time|timestamp)="?|audit\()(?<epoch>1\d{9}(?:\.\d{1,9}|(?:\d{3}){0,3}))`,
    true,
  ),
  // dmesg: [  123.456789]
  format(String.raw`(?<=^(?:<\d>)?)\[ *(?<uptime>\d{1,9}\.\d{6})\]`, true),
  // 03:04:05.678
  format(`${LINE_START}${CLOCK}${HALF}`, true),
]

/** Used only for the whole value of a field, because a bare date inside a line is rarely the line's timestamp. */
export const DATE_ALONE: TimestampFormat = format(String.raw`^${YEAR}[-/](?<month>\d\d)[-/]${DAY}$`)

export function monthNumber(month: string): number {
  const start = month.slice(0, 3).toLowerCase()
  return Number(month) || MONTHS.findIndex((name) => name.slice(0, 3).toLowerCase() === start) + 1
}

export function zoneOffset(zone: string): number | undefined {
  const hours = ZONE_HOURS.get(zone.trim())
  return hours === undefined ? parseOffset(zone.trim()) : hours * 3600
}

/** Returns the start of a day in UTC, or NaN if there is no such day. Two-digit years run from 1970 to 2069. */
export function midnight(year: number, month: number, day: number): number {
  const date = new Date(Date.UTC(year < 70 ? year + 2000 : year, month - 1, day))
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() / 1000 : Number.NaN
}

/** Returns whole seconds since midnight, or NaN if the time is invalid. A leap second is valid. */
export function timeOfDay({ hour = '0', minute = '0', seconds = '0', half }: Parts): number {
  const hours = half && Number(hour) <= 12 ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour)
  if (hours > 23 || Number(minute) > 59 || Number(seconds) > 60) return Number.NaN
  return hours * 3600 + Number(minute) * 60 + Number(seconds)
}
