import type { GuardEvent, Meta } from '../../core/event.js'
import { copyString } from '../../lib/text.js'
import { decodeView } from '../encoding.js'
import type { Format } from './format.js'

/** What the records of one block have in common. */
export interface Page {
  readonly file: string
  /** A view of the block's bytes, which formats search in place. */
  readonly text: string
  /** Whether the view has a character for each byte, and so needs decoding. */
  readonly narrow: boolean
  /** What the file's path says of a container. It has the last word: none can claim to be in another namespace. */
  readonly place?: Meta | undefined
}

/** One line of a log, or the parts of one, as an event. It decodes nothing until a check asks. */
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
  /** Set by whoever judges it, for the bytes that follow. */
  dropped = false
  /** More parts are to come. */
  unfinished = false
  // Not `#` fields: V8 fills those in a call of its own, and there is a record for every line.
  private knownData: string | undefined = undefined
  private knownMeta: Meta | undefined = undefined

  constructor(page: Page, start: number, end: number, line: number, format: Format) {
    this.source = page.file
    this.format = format
    this.page = page
    this.start = start
    this.end = end
    this.line = line
  }

  /** The line without its line end. */
  get data(): string {
    this.knownData ??= this.decode(this.page.text.slice(this.start, this.end))
    return this.knownData
  }

  set data(data: string) {
    this.knownData = data
  }

  get meta(): Meta {
    this.knownMeta ??= this.placed(this.format.fields(this))
    return this.knownMeta
  }

  set meta(meta: Meta) {
    this.knownMeta = this.placed(meta)
  }

  get message(): string | undefined {
    const { name } = this.format
    if (name === 'events' || name === 'journal' || name === 'plain') return undefined
    const { message, MESSAGE, msg, log } = this.meta
    const text = message ?? MESSAGE ?? msg ?? log
    return typeof text === 'string' ? text : undefined
  }

  /** The line as it came, without its line end. UTF-16 becomes UTF-8. */
  get bytes(): Buffer {
    return Buffer.from(this.page.text.slice(this.start, this.end), this.page.narrow ? 'latin1' : 'utf8')
  }

  /** Makes it the record of another line. */
  rewrite(view: Pick<Page, 'text' | 'narrow'>): void {
    this.page = { ...this.page, ...view }
    this.start = 0
    this.end = view.text.length
    this.knownData = undefined
  }

  decode(view: string): string {
    return this.page.narrow ? decodeView(view) : view
  }

  /** Where a sticky `pattern` ends when tried at `from`, or -1. It allocates nothing. */
  skip(pattern: RegExp, from = this.start): number {
    pattern.lastIndex = from
    return pattern.test(this.page.text) && pattern.lastIndex <= this.end ? pattern.lastIndex : -1
  }

  /** For a record that is done with. It may have waited long, and would drag what was decoded into the old heap. */
  release(): void {
    this.knownData = undefined
    this.knownMeta = undefined
  }

  /** Lets go of the block's text, for a record that is kept long. */
  detach(): void {
    const data = this.knownData && copyString(this.knownData)
    this.rewrite({ text: copyString(this.page.text.slice(this.start, this.end)), narrow: this.page.narrow })
    this.source = copyString(this.source)
    this.knownData = data
  }

  private placed(fields: Meta): Meta {
    const { place } = this.page
    return place ? { ...fields, ...place } : fields
  }
}
