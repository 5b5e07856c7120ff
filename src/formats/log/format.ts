import type { Meta } from '../../core/event.js'
import type { TimeReader } from '../time/time-reader.js'
import type { LogRecord, Page } from './record.js'

export const FORMAT_NAMES = ['syslog', 'json', 'cri', 'docker', 'journal', 'access', 'plain', 'events'] as const
export type FormatName = (typeof FORMAT_NAMES)[number]

/** A log format. Only `claim` runs for every line; the other methods run on demand. */
export interface Format {
  readonly name: FormatName
  /**
   * Returns whether the line is in this format, and sets `record.source` if the line names a source. `header` comes
   * from `indexLines`.
   */
  claim(record: LogRecord, header: number): boolean
  /** Computes the record's `meta`. */
  fields(record: LogRecord): Meta
  time(record: LogRecord, times: TimeReader): number | undefined
  /** Present for container logs, which split long lines into parts. */
  readonly parts?: {
    /** Returns the line's stream, and whether the line continues in the next line of that stream. */
    place(record: LogRecord): { readonly stream: string; readonly continues: boolean }
    /** Returns the line as it would have been written in one piece. */
    join(parts: readonly LogRecord[]): Pick<Page, 'text' | 'narrow'>
  }
}

/** Returns the source name `host/program`. If either name is missing, returns the other. */
export function hostAndProgram(host: string | undefined, program: string | undefined): string | undefined {
  return host && program ? `${host}/${program}` : host || program || undefined
}
