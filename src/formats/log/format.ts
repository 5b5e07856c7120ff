import type { Meta } from '../../core/event.js'
import type { TimeReader } from '../time/time-reader.js'
import type { LogRecord, Page } from './record.js'

export const FORMAT_NAMES = ['syslog', 'json', 'cri', 'docker', 'journal', 'access', 'plain', 'events'] as const
export type FormatName = (typeof FORMAT_NAMES)[number]

/** One way to write a log. Only `claim` runs for every line; the rest waits until something asks. */
export interface Format {
  readonly name: FormatName
  /** Whether the line is in this format. If it is, and it names its source, sets the record's. `header` is from `indexLines`. */
  claim(record: LogRecord, header: number): boolean
  /** The record's `meta`. */
  fields(record: LogRecord): Meta
  time(record: LogRecord, times: TimeReader): number | undefined
  /** For container logs, which cut long lines into parts. */
  readonly parts?: {
    /** The stream that the line belongs to, and whether it goes on in that stream's next line. */
    place(record: LogRecord): { readonly stream: string; readonly continues: boolean }
    /** The line as it would have been written in one piece. */
    join(parts: readonly LogRecord[]): Pick<Page, 'text' | 'narrow'>
  }
}

/** The source of a program's lines. With one name missing, the other. */
export function hostAndProgram(host: string | undefined, program: string | undefined): string | undefined {
  return host && program ? `${host}/${program}` : host || program || undefined
}
