/** The properties of an iCalendar event (RFC 5545) that hold the organizer's own words. */
const WRITTEN = /^(?:summary|description|location|url)(?:;(?:"[^"\n]*"|[^:"\n])*)?:(.*)/gim
/** A reminder has a description too, which the calendar program writes. */
const REMINDER = /^begin:valarm\b[\s\S]*?(?:^end:valarm\b|$(?![\s\S]))/gim

/** Returns the text of an invitation, without iCalendar's syntax. */
export function calendarText(calendar: string): string {
  const unfolded = calendar.replace(/\r?\n[ \t]/g, '').replace(REMINDER, '')
  return Array.from(unfolded.matchAll(WRITTEN), ([, value = '']) =>
    value.replace(/\\(.)/g, (_, escaped: string) => (/n/i.test(escaped) ? '\n' : escaped)),
  ).join('\n\n')
}
