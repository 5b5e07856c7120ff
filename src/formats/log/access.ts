import { type Meta, NO_META } from '../../core/event.js'
import type { TimeReader } from '../time/time-reader.js'
import type { Format, LogRecord } from './record.js'

const QUOTED = String.raw`(?:[^"\\]|\\.){0,16384}`
// The client controls `user`, which may contain spaces. `client` is parsed from the left, so `user` cannot shift it.
const HEADER = String.raw`(?:(?<vhost>[\w.-]{1,255}):\d{1,5} )?(?<client>[\w.:%-]{1,255}) \S{1,255} (?<user>[^\n]{1,512}?) \[(?<time>\d\d/\w{3}/\d{4}:[^\]\n]{8,24}|\d{4}-\d\d-\d\dT[^\]\n]{8,28})\] "`
const STARTS = new RegExp(HEADER, 'y')
const FIELDS = new RegExp(
  String.raw`^${HEADER}(?:(?<request>${QUOTED})" (?<status>\d{3}|-) (?<size>\d+|-)(?: "(?<referer>${QUOTED})" "(?<user_agent>${QUOTED})")?)?`,
)

function headerOf(record: LogRecord): Readonly<Record<string, string | undefined>> | undefined {
  STARTS.lastIndex = record.start
  const header = STARTS.exec(record.page.text)
  return header && STARTS.lastIndex <= record.end ? header.groups : undefined
}

/** The common and combined formats of Apache and nginx. */
export const access: Format = {
  name: 'access',

  claim(record) {
    const client = headerOf(record)?.client
    if (client !== undefined) record.source = client
    return client !== undefined
  },

  fields({ data }) {
    const fields = FIELDS.exec(data)?.groups ?? {}
    const [method, path, protocol] = fields.request?.split(' ', 3) ?? []
    return Object.fromEntries(
      Object.entries({ ...fields, method, path, protocol }).filter(([, value]) => value !== undefined),
    )
  },

  time: (record, times) => times.ofValue(headerOf(record)?.time),
}

const COLUMN_NAMES = /#Fields: /y

/** The W3C extended format of IIS and CloudFront. A `#Fields:` line names the columns. */
export class W3cFormat implements Format {
  readonly name = 'access'
  #columns: readonly string[] = []

  claim(record: LogRecord): boolean {
    if (record.skip(COLUMN_NAMES) >= 0) this.#columns = record.data.trim().split(/\s+/, 256).slice(1)
    if (this.#columns.length === 0 || record.data.startsWith('#')) return false
    const values = record.data.trim().split(/[ \t]/)
    if (values.length !== this.#columns.length) return false
    const fields = Object.fromEntries(this.#columns.map((name, index) => [name, values[index]]))
    record.source = fields['c-ip'] ?? record.source
    record.meta = fields
    return true
  }

  fields(): Meta {
    return NO_META
  }

  /** Times in this format are always in UTC. */
  time({ meta }: LogRecord, times: TimeReader): number | undefined {
    return times.ofValue(`${meta.date ?? ''} ${meta.time}Z`)
  }
}
