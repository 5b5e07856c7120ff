import type { Notice } from '../core/notice.js'
import type { NoticeCatalog } from '../explain/notices.js'
import { KeyedTable } from '../lib/keyed-table.js'
import type { Logger } from '../lib/logger.js'
import { jsonLine, printable } from '../lib/printable.js'

const QUIET_SECONDS = 60

/** The daemon's own log, written as lines of text or JSON. */
export class Log implements Logger {
  format: 'text' | 'json' = 'text'
  /** Whether stderr is connected to the systemd journal. */
  toJournal = false
  #write: (lines: string) => void
  readonly #now: () => number
  readonly #topics = new KeyedTable<{ until: number; skipped: number }>(10_000)

  constructor(write: (lines: string) => void, now: () => number) {
    this.#write = write
    this.#now = now
  }

  info(message: string): void {
    this.#put('info', message)
  }

  error(message: string): void {
    this.#put('error', message)
  }

  /** Warnings with the same topic are logged at most once a minute, so that a sender cannot flood the log. */
  warn(message: string, topic?: string): void {
    const seen =
      topic === undefined ? undefined : (this.#topics.get(topic) ?? this.#topics.add(topic, { until: 0, skipped: 0 }))
    if (seen && this.#now() < seen.until) {
      seen.skipped++
      return
    }
    this.#put('warning', seen?.skipped ? `${message} (and ${seen.skipped} like it since the last)` : message)
    if (seen) Object.assign(seen, { until: this.#now() + QUIET_SECONDS, skipped: 0 })
  }

  notice(notice: Notice, catalog: NoticeCatalog): void {
    const journalLine = this.toJournal && !notice.shadow && catalog.typeOf(notice).journalLine?.(notice)
    if (journalLine) {
      this.#write(`${journalLine}\n`)
      return
    }
    const samples = notice.samples ? `, such as: ${notice.samples[0]}` : ''
    const pipeline = notice.pipeline === undefined ? '' : `${String(notice.pipeline)}: `
    this.#put('notice', `${pipeline}${catalog.describe(notice)}${this.format === 'text' ? samples : ''}`, { notice })
  }

  /** Joins the lines that `work` logs, because a system call for each costs more than formatting it. */
  inOneWrite(work: () => void): void {
    const write = this.#write
    let lines = ''
    this.#write = (line) => {
      lines += line
    }
    try {
      work()
    } finally {
      this.#write = write
      if (lines !== '') write(lines)
    }
  }

  #put(level: string, message: string, details?: object): void {
    if (this.format === 'json')
      this.#write(jsonLine({ time: new Date(this.#now() * 1000).toISOString(), level, message, ...details }))
    else
      this.#write(`breakwater: ${level === 'warning' || level === 'error' ? `${level}: ` : ''}${printable(message)}\n`)
  }
}
