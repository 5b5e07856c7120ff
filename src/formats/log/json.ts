import { isMap, type Meta, memberAt, NO_META, scalarText } from '../../core/event.js'
import { memoized } from '../../lib/keyed-table.js'
import type { Format, LogRecord } from './record.js'

let lastRecord: LogRecord | undefined
let lastObject: Meta | undefined

/** Parses the line as a JSON object. Several formats try each line in turn, so the last result is cached. */
export function objectOf(record: LogRecord): Meta | undefined {
  if (record !== lastRecord) {
    lastRecord = record
    lastObject = record.skip(OBJECT_STARTS) < 0 ? undefined : parseObject(record.data)
  }
  return lastObject
}

const OBJECT_STARTS = /[ \t]{0,64}\{[ \t]{0,64}["}]/y

export function parseObject(text: string): Meta | undefined {
  // The retry allows Python's NaN and Infinity, and the trailing commas of an array with one value per line.
  return (
    tryParse(text) ??
    tryParse(
      text
        .replace(/(?<=[:,[] ?)(NaN|-?Infinity)(?=[,}\]])/g, 'null')
        .trimEnd()
        .replace(/,$/, ''),
    )
  )
}

function tryParse(text: string): Meta | undefined {
  try {
    const value: unknown = JSON.parse(text)
    return isMap(value) ? value : undefined
  } catch {
    return undefined
  }
}

/** A list of field names in order of preference. Matching ignores case, `_` and `-`, and finds flat or nested keys. */
class PreferredFields {
  readonly #ranks: ReadonlyMap<string, number>
  readonly #parents: ReadonlySet<string>

  constructor(names: readonly string[]) {
    this.#ranks = new Map(names.map((name, rank) => [plainName(name), rank]))
    this.#parents = new Set([...this.#ranks.keys()].flatMap((name) => (name.includes('.') ? name.split('.', 1) : [])))
  }

  /** Returns the values of these fields in `object`, in order of preference. */
  valuesIn(object: Meta): unknown[] {
    const found: { rank: number; value: unknown }[] = []
    const offer = (name: string, value: unknown): void => {
      const rank = this.#ranks.get(name)
      if (rank !== undefined) found.push({ rank, value })
    }
    for (const key in object) {
      const name = plainName(key)
      const value = object[key]
      if (!isMap(value)) offer(name, value)
      else if (this.#parents.has(name)) for (const inner in value) offer(`${name}.${plainName(inner)}`, value[inner])
    }
    return found.sort((a, b) => a.rank - b.rank).map(({ value }) => value)
  }
}

const plainName = memoized((name: string): string => name.toLowerCase().replace(/[-_]/g, ''))

const TIME_FIELDS: readonly string[] = [
  ...['@timestamp', 'timestamp', 'time', 'ts', '@t', 't', 't.$date', 'datetime', 'asctime', 'event_time', 'log_time'],
  ...['time_iso8601', 'time_local', 'time_millis', 'time_unix_nano', 'instant.epoch_second', 'start_utc', 'start_time'],
  ...['created_at', 'created', 'date'],
]

const SOURCE_FIELDS: readonly string[] = [
  ...['service', 'service.name', 'service_name', 'resource.service.name', 'svc', 'app', 'app_name', 'application'],
  ...['kubernetes.pod_name', 'container_name', 'container.name', 'container', 'pod', 'program', 'source', 'component'],
  ...['remote_addr', 'client_ip', 'remote_ip', 'client_host', 'request.remote_ip'],
  ...['logger', 'logger_name', 'host', 'host.name', 'hostname'],
]

const timeFields = new PreferredFields(TIME_FIELDS)
const sourceFields = new PreferredFields(SOURCE_FIELDS)

/** One JSON object per line, as most logging libraries write. */
export const json: Format = {
  name: 'json',

  claim(record) {
    const object = objectOf(record)
    if (!object) return false
    const [service] = sourceFields.valuesIn(object).flatMap((value) => scalarText(value) || [])
    // In pino, bunyan and Python, `name` is the logger's name. Elsewhere it could just as well be a customer's.
    const logger = 'pid' in object || 'levelname' in object ? scalarText(memberAt(object, ['name'])) : undefined
    record.source =
      (service === undefined || service === object.hostname ? logger : undefined) || service || record.source
    return true
  },

  fields: (record) => objectOf(record) ?? NO_META,

  time(record, times) {
    const object = objectOf(record) ?? NO_META
    const { date, time } = object
    const inTwoFields = typeof date === 'string' && typeof time === 'string' && /^\d\d?:/.test(time)
    let early: number | undefined
    for (const value of inTwoFields ? [`${date} ${time}`] : timeFields.valuesIn(object)) {
      const seconds = times.ofValue(value)
      // A value that falls in the early 1970s is more likely a duration than a timestamp.
      if (seconds !== undefined && seconds > 1e8) return seconds
      early ??= seconds
    }
    return early
  },
}
