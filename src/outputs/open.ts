import { createSecureContext } from 'node:tls'
import type { TrapMessage } from '../formats/snmp/message.js'
import { toRfc5424 } from '../formats/syslog/forward.js'
import { asLine, type Encoder, eventLine, rawLine, terminalLine } from './encoders.js'
import { FileSink } from './file/file-sink.js'
import { asArray, asLines, HttpSink } from './http-sink.js'
import type { OptionsOf, OutputOptions } from './options.js'
import type { Sink } from './queue.js'
import { DatagramSink, MAX_DATAGRAM_BYTES, StreamSink, writeTo } from './socket-sinks.js'

export interface Output<Encode> {
  readonly sink: Sink
  readonly encode: Encode
}

const LINE_FORMATS = { raw: rawLine, json: eventLine }

export async function openOutput(options: OutputOptions): Promise<Output<Encoder>> {
  switch (options.kind) {
    case 'stdout':
      return {
        sink: { name: 'stdout', batch: 10_000, send: (batch) => writeTo(process.stdout, batch), close() {} },
        encode: options.format === 'raw' && process.stdout.isTTY ? terminalLine : LINE_FORMATS[options.format],
      }
    case 'file':
      return { sink: await FileSink.open(options.path), encode: LINE_FORMATS[options.format] }
    case 'http':
      return {
        sink: new HttpSink('http', options, (options.format === 'json' ? asArray : asLines)(options.batch)),
        encode: eventLine,
      }
    case 'syslog':
      return syslogOutput(options)
    case 'snmp':
      return trapOutput(options)
  }
}

/** Outputs with the same shape can take each other's queued items. */
export function shapeOf(options: OutputOptions): string {
  if (options.kind === 'syslog') return `syslog ${options.to.scheme === 'udp' ? 'udp' : framingOf(options)}`
  return options.kind === 'file' || options.kind === 'stdout' ? `${options.kind} ${options.format}` : options.kind
}

function framingOf({ framing, to }: OptionsOf<'syslog'>): 'lf' | 'octet_count' {
  return framing ?? (to.scheme === 'tls' ? 'octet_count' : 'lf')
}

function syslogOutput(options: OptionsOf<'syslog'>): Output<Encoder> {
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

/** Some receivers end a message at NUL too, so that its sender could forge the next. */
function withLineEnd(bytes: Buffer): Buffer {
  return asLine(bytes.includes(0) ? Buffer.from(bytes.toString('latin1').replaceAll('\0', '#000'), 'latin1') : bytes)
}

/** RFC 6587 has no frame of length 0. */
function withLength(bytes: Buffer): Buffer | string {
  return bytes.length === 0 ? 'they are empty' : Buffer.concat([Buffer.from(`${bytes.length} `), bytes])
}

async function trapOutput({ to, community }: OptionsOf<'snmp'>): Promise<Output<Encoder>> {
  const write = (await import('../formats/snmp/trap.js')).trapWriter(community)
  const encode: Encoder = ({ message, verdict }) => {
    const { trap } = message as Partial<TrapMessage>
    const packet = trap && write(trap, verdict.source)
    return packet ? asDatagram(packet) : 'they are no traps, or cannot be written in version 2c'
  }
  return { sink: new DatagramSink('snmp', to), encode }
}

/** A copy, so that a short message does not hold on to the chunk that it came in. */
function asDatagram(bytes: Buffer): Buffer | string {
  return bytes.length > MAX_DATAGRAM_BYTES ? 'they are too long for a datagram' : Buffer.from(bytes)
}
