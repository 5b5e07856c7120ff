import type { GuardEvent, Meta } from '../../core/event.js'
import { copyString } from '../../lib/text.js'
import { decodeView } from '../encoding.js'
import type { TimeReader } from '../time/time-reader.js'
import type { FormatName } from './format.js'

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

/** The data shared by all records of one block. */
export interface Page {
  readonly file: string
  /** The source of the lines that name none: the file, or the container that writes it. */
  readonly source: string
  /** A view of the block's bytes, which formats search in place. */
  readonly text: string
  /** Whether `text` has one character per byte, and so needs decoding. */
  readonly narrow: boolean
  /** Container fields from the file's path. They override the line's own, so a container cannot spoof its namespace. */
  readonly place?: Meta | undefined
}

/** An event made from one log line, or from the joined parts of a line. Text is decoded only when a check reads it. */
export class LogRecord implements GuardEvent {
  source: string
  format: Format
  page: Page
  start: number
  end: number
  /** Counted from 1. */
  readonly line: number
  /** Unix seconds, if the reader was asked for times and the line has one. */
  time: number | undefined = undefined
  logged_at: number | undefined = undefined
  backlog: boolean | undefined = undefined
  new_source: boolean | undefined = undefined
  /** Set by the caller that checks the record, so that the record's bytes can be filtered afterwards. */
  dropped = false
  /** Whether more parts of the line are expected. */
  unfinished = false
  // These are not `#` fields, because V8 initialises those in a separate call and every line creates a record.
  private cachedData: string | undefined = undefined
  private cachedMeta: Meta | undefined = undefined

  constructor(page: Page, start: number, end: number, line: number, format: Format) {
    this.source = page.source
    this.format = format
    this.page = page
    this.start = start
    this.end = end
    this.line = line
  }

  get alias(): string | undefined {
    const { file, source, place } = this.page
    return place && this.source === source ? file : undefined
  }

  /** The line without its line end. */
  get data(): string {
    this.cachedData ??= this.decode(this.page.text.slice(this.start, this.end))
    return this.cachedData
  }

  set data(data: string) {
    this.cachedData = data
  }

  get meta(): Meta {
    this.cachedMeta ??= this.withContainerFields(this.format.fields(this))
    return this.cachedMeta
  }

  set meta(meta: Meta) {
    this.cachedMeta = this.withContainerFields(meta)
  }

  get message(): string | undefined {
    const { name } = this.format
    if (name === 'events' || name === 'journal' || name === 'plain') return undefined
    const { message, MESSAGE, msg, log } = this.meta
    const text = message ?? MESSAGE ?? msg ?? log
    return typeof text === 'string' ? text : undefined
  }

  /** The original bytes of the line, without its line end. UTF-16 is converted to UTF-8. */
  get bytes(): Buffer {
    return Buffer.from(this.page.text.slice(this.start, this.end), this.page.narrow ? 'latin1' : 'utf8')
  }

  /** Replaces the record's text with another line. */
  rewrite(view: Pick<Page, 'text' | 'narrow'>): void {
    this.page = { ...this.page, ...view }
    this.start = 0
    this.end = view.text.length
    this.cachedData = undefined
  }

  decode(view: string): string {
    return this.page.narrow ? decodeView(view) : view
  }

  /** Matches a sticky `pattern` at `from` without allocating. Returns the end of the match, or -1. */
  skip(pattern: RegExp, from = this.start): number {
    pattern.lastIndex = from
    return pattern.test(this.page.text) && pattern.lastIndex <= this.end ? pattern.lastIndex : -1
  }

  /**
   * Clears the decoded values of a finished record. A record that waited long would otherwise promote them to V8's old
   * generation.
   */
  release(): void {
    this.cachedData = undefined
    this.cachedMeta = undefined
  }

  /** Copies the line out of its block, so that a long-lived record does not keep the whole block in memory. */
  detach(): void {
    const data = this.cachedData && copyString(this.cachedData)
    this.rewrite({ text: copyString(this.page.text.slice(this.start, this.end)), narrow: this.page.narrow })
    this.source = copyString(this.source)
    this.cachedData = data
  }

  private withContainerFields(fields: Meta): Meta {
    const { place } = this.page
    return place ? { ...fields, ...place } : fields
  }
}
