import { isMap, type Meta, NO_META } from '../../core/event.js'
import { withoutLineEnd } from '../../lib/text.js'
import { objectOf, parseObject } from './json.js'
import type { Format, LogRecord } from './record.js'

const CRI_HEADER = String.raw`(\d{4}-\d\d-\d\dT[\d:.]{8,18}(?:Z|[+-]\d\d:\d\d)) (stdout|stderr) ([FP])(?::\w+)*(?: |(?![^\r\n]))`
const CRI_STARTS = new RegExp(CRI_HEADER, 'y')
const CRI_FIELDS = new RegExp(`^${CRI_HEADER}`)

function criHeader(record: LogRecord): RegExpExecArray | [] {
  CRI_STARTS.lastIndex = record.start
  return CRI_STARTS.exec(record.page.text) ?? []
}

/** The format of containerd and CRI-O: `2026-01-02T03:04:05.678Z stdout F message`. */
export const cri: Format = {
  name: 'cri',

  claim: (record) => record.page.text.charCodeAt(record.start + 4) === 0x2d && record.skip(CRI_STARTS) >= 0,

  fields({ data }) {
    const [header = '', time, stream] = CRI_FIELDS.exec(data) ?? []
    return { time, stream, message: data.slice(header.length) }
  },

  time: (record, times) => times.ofValue(criHeader(record)[1]),

  parts: {
    place(record) {
      const [, , stream = '', tag] = criHeader(record)
      return { stream, continues: tag === 'P' }
    },

    join(parts) {
      const [first] = parts as [LogRecord]
      const [, time, stream] = criHeader(first)
      // The parts are joined before decoding, because the runtime may split a line inside a multi-byte character.
      const message = parts.map((part) => part.page.text.slice(part.skip(CRI_STARTS), part.end)).join('')
      return { text: `${time} ${stream} F ${message}`, narrow: first.page.narrow }
    },
  },
}

function dockerEntry(record: LogRecord): Meta & { readonly log: string } {
  return { log: '', ...objectOf(record) }
}

/** Docker's json-file driver. A `log` value without a final newline continues in the next entry. */
export const docker: Format = {
  name: 'docker',

  claim(record) {
    const object = objectOf(record)
    if (object?.log === undefined) return false
    const { log, stream, time, attrs = NO_META, ...others } = object
    // An entry from a log shipper has extra keys, which identify the source better than the file name does.
    if (!isMap(attrs) || Object.keys(others).length > 0) return false
    return [log, stream, time, ...Object.values(attrs)].every((value) => typeof value === 'string')
  },

  fields({ data }) {
    const object = parseObject(data) ?? NO_META
    return { ...object, message: withoutLineEnd(String(object.log)) }
  },

  time: (record, times) => times.ofValue(objectOf(record)?.time),

  parts: {
    place(record) {
      const { stream, log } = dockerEntry(record)
      return { stream: stream === 'stderr' ? stream : 'stdout', continues: !log.endsWith('\n') }
    },

    join(parts) {
      const entries = parts.map(dockerEntry)
      return { text: JSON.stringify({ ...entries[0], log: entries.map(({ log }) => log).join('') }), narrow: false }
    },
  },
}
