// Reads requests that are the only one on their connection. Exim and rspamc open a connection for each mail, and setting
// up Node's HTTP server for a connection costs a fifth of a scan.
import type { Socket } from 'node:net'
import { MailBuffer } from '../../formats/mail/message.js'
import { forEachMatch } from '../../lib/text.js'
import type { TimeSlicer } from '../../lib/time-slicer.js'
import { readChunk } from '../tcp.js'

export const MAX_HEAD_BYTES = 256 * 1024
/** The most values of one header, such as a mail's recipients. */
const MAX_VALUES = 1000

/** The values of each header, by its name in lowercase. */
export type HeaderValues = Readonly<Record<string, readonly string[] | undefined>>

/** The request line and the headers of an HTTP request after which the client expects the connection to close. */
export interface SinglePost {
  readonly url: string
  readonly headers: HeaderValues
  readonly headLength: number
  readonly bodyLength: number
}

const PLAIN_POST = /^POST (\/[!-~]*) HTTP\/1\.([01])\r\n(?:[\w-]+:[\t -~\x80-\xff]*\r\n)*$/
const HEADER = /^([\w-]+):[ \t]*(.*)/gm
/** A head that does not end within this many bytes is left to Node. */
const MAX_PLAIN_HEAD_BYTES = 8192

/** Returns undefined for any request that is unusual or malformed, or whose connection may be used again. */
export function singlePostIn(start: Buffer): SinglePost | undefined {
  const end = start.indexOf('\r\n\r\n')
  if (end < 0 || end > MAX_PLAIN_HEAD_BYTES) return undefined
  const head = start.toString('latin1', 0, end + 2)
  const line = PLAIN_POST.exec(head)
  if (!line) return undefined
  const headers = parseHeaders(head)
  const length = headers['content-length']?.join() ?? ''
  const closes = headers.connection ? headers.connection.join().toLowerCase() === 'close' : line[2] === '0'
  if (!closes || !/^\d{1,12}$/.test(length) || headers['transfer-encoding'] || headers.expect) return undefined
  return { url: line[1] as string, headers, headLength: end + 4, bodyLength: Number(length) }
}

export function parseHeaders(head: string): HeaderValues {
  const headers: Record<string, string[]> = Object.create(null)
  forEachMatch(head, HEADER, ({ 1: written = '', 2: value = '' }) => {
    const name = written.toLowerCase()
    headers[name] ??= []
    if (headers[name].length < MAX_VALUES) headers[name].push(withoutTrailingBlanks(value))
  })
  return headers
}

/** `trimEnd` would also remove the byte A0, which ends many characters in UTF-8. */
function withoutTrailingBlanks(value: string): string {
  let end = value.length
  while (value[end - 1] === ' ' || value[end - 1] === '\t') end--
  return value.slice(0, end)
}

/** Reads on after `start` until the data matches `end`. The result may include bytes past the match. */
export async function readUpTo(socket: Socket, start: Buffer, end: RegExp): Promise<Buffer> {
  let bytes = start
  for (let searched = 0; !end.test(bytes.toString('latin1', Math.max(0, searched - 3))); ) {
    if (bytes.length > MAX_HEAD_BYTES) throw new RangeError(`its headers are longer than ${MAX_HEAD_BYTES} bytes`)
    const chunk = await readChunk(socket)
    if (!chunk) break
    searched = bytes.length
    bytes = Buffer.concat([bytes, chunk])
  }
  return bytes
}

/**
 * Reads a body that begins with `start` and goes on in `rest`. It `isWhole` if it has `length` bytes. Without a length, it
 * ends where `rest` does.
 */
export async function readBody(
  rest: AsyncIterable<Buffer>,
  slicer: TimeSlicer,
  start: Buffer = Buffer.alloc(0),
  length = Number.POSITIVE_INFINITY,
): Promise<{ readonly bytes: Buffer; readonly isWhole: boolean }> {
  if (start.length >= length) return { bytes: start.subarray(0, length), isWhole: true }
  const mail = new MailBuffer()
  mail.add(start, true)
  for await (const chunk of rest) {
    if (slicer.sliceIsOver) await slicer.nextSlice()
    mail.add(chunk.subarray(0, length - mail.received), true)
    if (mail.received === length) return { bytes: mail.take(), isWhole: true }
  }
  return { bytes: mail.take(), isWhole: false }
}
