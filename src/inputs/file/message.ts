import type { Meta } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import type { LogRecord } from '../../formats/log/record.js'
import type { TimeReader } from '../../formats/time/time-reader.js'

/** A line of a followed file. */
export class FileMessage implements Message {
  readonly source: string
  readonly alias: string | undefined
  readonly logged_at: number | undefined
  backlog = false
  readonly #record: LogRecord
  readonly #times: TimeReader
  #meta: Meta | undefined

  /** With `byPath`, the source of a container's line is its file and not the container. */
  constructor(record: LogRecord, times: TimeReader, byPath: boolean) {
    this.alias = record.alias
    this.source = (byPath ? this.alias : undefined) ?? record.source
    this.logged_at = record.logged_at
    this.#record = record
    this.#times = times
  }

  get data(): string {
    return this.#record.data
  }

  get message(): string | undefined {
    return this.#record.message
  }

  get time(): number | undefined {
    return this.#record.format.time(this.#record, this.#times)
  }

  get bytes(): Buffer {
    return this.#record.bytes
  }

  get meta(): Meta {
    this.#meta ??= { ...this.#record.meta, file: this.#record.page.file }
    return this.#meta
  }
}
