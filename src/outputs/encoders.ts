import { jsonLine, printable } from '../lib/printable.js'
import { decodeText } from '../lib/text.js'
import type { Encoder } from './kind.js'

/** Escapes each newline in a message as `#012`, as rsyslog does, so that a sender cannot forge lines. */
export function asLine(bytes: Buffer): Buffer {
  if (bytes.includes(0x0a)) return Buffer.from(`${bytes.toString('latin1').replaceAll('\n', '#012')}\n`, 'latin1')
  const line = Buffer.allocUnsafe(bytes.length + 1)
  line.set(bytes)
  line[bytes.length] = 0x0a
  return line
}

export const rawLine: Encoder = ({ message }) => asLine(message.bytes)

/** Escapes control characters, so that a sender cannot control the operator's terminal. */
export const terminalLine: Encoder = ({ message }) => Buffer.from(`${printable(decodeText(message.bytes))}\n`)

export const eventLine: Encoder = ({
  pipeline,
  message: { data, meta },
  verdict: { notices: _, source, ...verdict },
  time,
}) => {
  try {
    return Buffer.from(jsonLine({ time, pipeline, source, data, meta, ...verdict }))
  } catch {
    // `meta` is nested too deeply to serialise. It is omitted, but `data` still has the whole message.
    return Buffer.from(jsonLine({ time, pipeline, source, data, ...verdict }))
  }
}

export const LINE_ENCODERS = { raw: rawLine, json: eventLine }
