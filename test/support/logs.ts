import { LogReader } from '../../src/formats/log/reader.js'
import { Zone } from '../../src/formats/time/zone.js'

export const unix = (iso) => Date.parse(iso) / 1000

/** How to read a log that was last written on 1 June 2026, in UTC. */
export const READING = { zone: new Zone('UTC'), writtenAt: unix('2026-06-01T00:00:00Z') }

/** The records of a log, given as text, as bytes or as a list of chunks. */
export function read(log, options = {}) {
  const records = []
  const refused = []
  const oversized = []
  const reader = new LogReader(
    'test.log',
    { ...READING, timed: true, ...options },
    {
      record: (record) => records.push(record),
      refused: (_, reason) => refused.push(reason),
      oversized: (record) => oversized.push(record.line),
    },
  )
  for (const chunk of [log].flat()) reader.push(Buffer.from(chunk))
  reader.end()
  return { records, refused, oversized, reader }
}

export function cut(bytes, sizes) {
  const chunks = []
  for (let at = 0, index = 0; at < bytes.length; index++) {
    const size = sizes[index % sizes.length]
    chunks.push(bytes.subarray(at, at + size))
    at += size
  }
  return chunks
}

/** The ways in which one text reaches us. Each must give the same verdicts. */
export const SAVED_AS = {
  'UTF-8': (text) => Buffer.from(text),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'a BOM': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE and CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 without a BOM': (text) => Buffer.from(text, 'utf16le'),
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
  'blank lines': (text) => Buffer.from(`\n${text.replaceAll('\n', '\n \n\n')}`),
  'no final newline': (text) => Buffer.from(text.trimEnd()),
}

/** A syslog file with a line for each `[second, origin, message?]`. */
export function syslog(lines) {
  const stamp = (second) => `Mar  3 ${new Date(second * 1000).toISOString().slice(11, 19)}`
  return lines
    .map(([second, origin, message = 'hello'], index) => `${stamp(second)} ${origin}[${index}]: ${message}\n`)
    .join('')
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
