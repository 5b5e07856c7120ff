import { containerSourceOf, kubernetesFields } from '../../lib/kubernetes.js'
import { ConfigError } from '../../lib/problem.js'
import { ReadError } from '../../lib/system-error.js'
import { type Block, BlockSplitter, MAX_LINE_LENGTH } from '../blocks.js'
import type { CalendarOptions } from '../time/calendar.js'
import { TimeReader } from '../time/time-reader.js'
import { access, W3cFormat } from './access.js'
import { cri, docker } from './containers.js'
import { eventError, events } from './events.js'
import type { FormatName } from './format.js'
import { journal } from './journal.js'
import { json, objectOf } from './json.js'
import { indexLines } from './line-index.js'
import { PartJoiner } from './part-joiner.js'
import { plain } from './plain.js'
import type { Format } from './record.js'
import { LogRecord, type Page } from './record.js'
import type { Selector } from './selector.js'
import { SyslogFormat } from './syslog.js'

export interface ReadOptions extends CalendarOptions {
  /** If unset, the format of each line is detected. */
  readonly format?: FormatName | undefined
  readonly source?: Selector | undefined
  readonly time?: Selector | undefined
  /** Whether records need their `time`. Without it they are checked at their time of arrival. */
  readonly timed: boolean
}

/** The options that the user sets, which are the same for every file. */
export type UserReadOptions = Omit<ReadOptions, 'timed' | 'writtenAt'>

/** Receives the output of a `LogReader`. */
export interface Sink {
  /** Called for each record once it is complete. */
  record(record: LogRecord): void
  /** Called for a line that `--format events` cannot parse. The line is not delivered as a record. */
  refused(record: LogRecord, reason: string): void
  /** Called for a line that exceeds the size limit, before it is delivered as a record. */
  oversized(record: LogRecord): void
  /** Called for every byte of the input, in order. The bytes pass or are dropped together with `owner`. */
  bytes?(block: Block, start: number, end: number, owner: LogRecord | undefined): void
}

interface FormatCount {
  readonly format: Format
  records: number
}

// NULs and BOMs that an editor, `cat` or a copy-and-truncate rotation can leave at the start of a line.
const LEADING_JUNK = /\0*(?:\xef\xbb\xbf|\ufeff)?/y
const BLANK = /[ \t\r\f\0]*(?![^\n])/y
const CONTINUES = /[ \t]|Caused by: /y

/** Turns the bytes of one log into records. */
export class LogReader {
  readonly times: TimeReader
  /** The number of records in which `options.source` found a source. */
  selected = 0
  /** The line being read, counted from 1. */
  line = 0
  /** How many records each format has claimed. */
  readonly #formats: readonly FormatCount[]
  readonly #file: string
  readonly #source: string
  readonly #place: Page['place']
  readonly #options: ReadOptions
  readonly #sink: Sink
  readonly #splitter: BlockSplitter
  readonly #joiner: PartJoiner
  #previous: LogRecord | undefined

  /** To start in the middle of a log, pass an `earlier` reader of it, which knows the log's encoding and formats. */
  constructor(file: string, options: ReadOptions, sink: Sink, earlier?: LogReader) {
    this.#file = file
    this.#source = containerSourceOf(file) ?? file
    this.#place = kubernetesFields(file)
    this.#options = options
    this.#sink = sink
    this.#joiner = new PartJoiner((record, oversized) => this.#deliver(record, oversized))
    this.times = new TimeReader(options)
    this.#splitter = new BlockSplitter(earlier ? earlier.#splitter : undefined)
    this.#formats = earlier ? earlier.#formats : formatsToTry(options.format)
    if (earlier) this.#previous = earlier.#previous
  }

  /** The formats seen so far, most frequent first. */
  get formats(): FormatName[] {
    return this.#formats
      .filter(({ records }) => records > 0)
      .sort((a, b) => b.records - a.records)
      .map(({ format }) => format.name)
  }

  /** Whether a container line still lacks parts. */
  get waiting(): boolean {
    return this.#joiner.waiting
  }

  push(chunk: Buffer): void {
    this.#readBlocks(() => this.#splitter.push(chunk))
  }

  /** Stops waiting for the missing parts of container lines. Parts that arrive later get the same verdict. */
  flush(): void {
    this.#joiner.flush()
  }

  end(): void {
    this.#readBlocks(() => this.#splitter.end())
    this.flush()
  }

  #readBlocks(split: () => readonly Block[]): void {
    try {
      for (const block of split()) this.#readBlock(block)
    } catch (error) {
      if (error instanceof ConfigError) throw new ConfigError(`${this.#file}:${this.line}: ${error.message}`)
      throw new ReadError(this.#file, error)
    }
  }

  #readBlock(block: Block): void {
    const { kind, text } = block
    const page: Page = {
      file: this.#file,
      source: this.#source,
      text,
      narrow: block.bytesPerCharacter === 1,
      place: this.#place,
    }
    this.times.textAhead = text
    if (kind === 'head') this.#readLine(new LogRecord(page, 0, MAX_LINE_LENGTH, ++this.line, plain), 0, true)
    if (kind === 'lines') this.#readLines(block, page)
    else this.#sink.bytes?.(block, 0, block.bytes.length, this.#previous)
  }

  #readLines(block: Block, page: Page): void {
    const { text, bytesPerCharacter: width } = block
    const lines = indexLines(block)
    for (let at = 0, start = 0; at < lines.length; at += 2) {
      const newline = lines[at] as number
      const end = newline > start && text.charCodeAt(newline - 1) === 0x0d ? newline - 1 : newline
      const next = Math.min(newline + 1, text.length)
      this.#readLine(new LogRecord(page, start, end, ++this.line, plain), lines[at + 1] as number, false)
      this.#sink.bytes?.(block, start * width, next * width, this.#previous)
      start = next
    }
  }

  #readLine(record: LogRecord, header: number, oversized: boolean): void {
    const first = record.page.text.charCodeAt(record.start)
    if (first > 0x20 && first < 0x7f) this.#readRecord(record, header, oversized)
    else if (skipLeadingJunk(record) || oversized) this.#readRecord(record, 0, oversized)
  }

  #readRecord(record: LogRecord, header: number, oversized: boolean): void {
    this.#claim(record, header)
    if (record.format === plain && this.#options.format === 'events') {
      this.#previous = record
      this.#sink.refused(
        record,
        oversized ? 'longer than the limit of a line' : (eventError(objectOf(record)) ?? 'not an event'),
      )
      return
    }
    if (record.format === plain && this.#previous && record.skip(CONTINUES) >= 0) record.source = this.#previous.source
    const { parts } = record.format
    if (parts) {
      this.#previous = this.#joiner.add(record, parts, oversized)
    } else {
      this.#deliver(record, oversized)
      this.#previous = record
    }
  }

  #claim(record: LogRecord, header: number): void {
    const formats = this.#formats
    for (let index = 0; index < formats.length; index++) {
      const entry = formats[index] as FormatCount
      if (!entry.format.claim(record, header)) continue
      record.format = entry.format
      entry.records++
      return
    }
  }

  #deliver(record: LogRecord, oversized: boolean): void {
    const { source, time, timed } = this.#options
    const selected = source?.(record)
    if (selected) {
      record.source = selected
      this.selected++
    }
    if (timed) record.time = this.#timeOf(record)
    // Container logs are read in bursts, so the antispam check needs the time when each line was written.
    else if (time || record.format.parts) record.logged_at = this.#timeOf(record)
    if (oversized) this.#sink.oversized(record)
    this.#sink.record(record)
  }

  #timeOf(record: LogRecord): number | undefined {
    const { time } = this.#options
    return time ? this.times.ofValue(time(record)) : record.format.time(record, this.times)
  }
}

function formatsToTry(named: FormatName | undefined): FormatCount[] {
  // Ordered from most to least specific. `plain` accepts any line that the others reject.
  const all = [
    cri,
    new SyslogFormat(named === 'syslog'),
    docker,
    journal,
    events(named === 'events'),
    json,
    new W3cFormat(),
    access,
  ]
  return [...all.filter(({ name }) => name === (named ?? name)), plain].map((format) => ({ format, records: 0 }))
}

/** Returns whether any text is left. A blank line is not a record; it passes or is dropped with the previous line. */
function skipLeadingJunk(record: LogRecord): boolean {
  record.start = Math.max(record.start, record.skip(LEADING_JUNK))
  BLANK.lastIndex = record.start
  return !BLANK.test(record.page.text)
}
