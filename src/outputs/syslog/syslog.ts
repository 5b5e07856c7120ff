import { createSecureContext } from 'node:tls'
import { toRfc5424 } from '../../formats/syslog/forward.js'
import { asLine } from '../encoders.js'
import type { Encoder, Output } from '../kind.js'
import { asDatagram, DatagramSink, StreamSink } from '../socket-sinks.js'
import type { SyslogOutputOptions } from './options.js'
import { framingOf } from './options.js'

export function openSyslogOutput(options: SyslogOutputOptions): Output {
  const { to, format, hostname, tls } = options
  const framed =
    (frame: (bytes: Buffer) => Buffer | string): Encoder =>
    ({ message, verdict, time }) =>
      frame(format === 'raw' ? message.bytes : toRfc5424(message, verdict.source, time, hostname === 'source'))
  if (to.scheme === 'udp') return { sink: new DatagramSink('syslog', to), encode: framed(asDatagram) }
  const sink = new StreamSink('syslog', to, tls ? { secureContext: createSecureContext(tls) } : {})
  return {
    sink,
    encode: framed(framingOf(options) === 'lf' ? withLineEnd : withLength),
  }
}

/** Also escapes NUL, because some receivers end a message there, which would let a sender forge the next message. */
function withLineEnd(bytes: Buffer): Buffer {
  return asLine(bytes.includes(0) ? Buffer.from(bytes.toString('latin1').replaceAll('\0', '#000'), 'latin1') : bytes)
}

/** RFC 6587 does not allow a frame of length 0. */
function withLength(bytes: Buffer): Buffer | string {
  return bytes.length === 0 ? 'they are empty' : Buffer.concat([Buffer.from(`${bytes.length} `), bytes])
}
