import { decodeFile, detectEncoding } from '../encoding.js'
import { decodeWords, Headers, parameterOf } from './headers.js'
import { decodeTransfer } from './transfer.js'

/** Past a limit, the rest of a mail is not looked at. What came before still is. */
export const MAX_MAIL_BYTES = 64 * 1024 * 1024
const MAX_PARTS = 1000
const MAX_NESTING = 32

export interface MailPart {
  /** Counted from 1, in the order of the mail. */
  readonly number: number
  /** Such as `text/plain`. */
  readonly type: string
  readonly charset: string | undefined
  readonly filename: string | undefined
  /** By its disposition, or as a file that nothing in the mail refers to. */
  readonly attached: boolean
  /** How many parts its multipart has. */
  readonly siblings: number
  /** After transfer decoding. */
  readonly body: Buffer
}

export interface Mail {
  readonly headers: Headers
  readonly parts: readonly MailPart[]
  /** The limit that it ran into. */
  readonly cut: string | undefined
}

const STARTS_AS_HEADER = /^[!-9;-~]{1,100}[ \t]*:/
const LF = 0x0a

/** Takes any bytes: text with no headers is one plain part. It is synchronous, which no MIME library for Node is. */
export function parseMail(given: Buffer): Mail {
  const parts: MailPart[] = []
  let cut = given.length > MAX_MAIL_BYTES ? `it is larger than ${MAX_MAIL_BYTES / 2 ** 20} MiB` : undefined

  function read(bytes: Buffer, depth: number, siblings: number, fallback: string): Headers {
    const [headers, content] = split(bytes)
    if (depth > MAX_NESTING || parts.length === MAX_PARTS) {
      cut ??= depth > MAX_NESTING ? `it is nested more than ${MAX_NESTING} deep` : `it has more than ${MAX_PARTS} parts`
      return headers
    }
    const declared = headers.raw('content-type')
    const type = /^[\w.+-]{1,64}\/[\w.+-]{1,128}/.exec(declared)?.[0].toLowerCase() ?? fallback
    const children = type.startsWith('multipart/') ? childrenOf(content, parameterOf(declared, 'boundary')) : []
    for (const child of children)
      read(child, depth + 1, children.length, type === 'multipart/digest' ? 'message/rfc822' : 'text/plain')
    if (children.length > 0) return headers

    const body = decodeTransfer(content, headers.raw('content-transfer-encoding'))
    if (type === 'message/rfc822') read(body, depth + 1, 1, 'text/plain')
    // A multipart whose boundary never comes is shown as text, so it is read as text.
    else parts.push(leaf(headers, declared, type.startsWith('multipart/') ? 'text/plain' : type, body, siblings))
    return headers
  }

  function leaf(headers: Headers, declared: string, type: string, body: Buffer, siblings: number): MailPart {
    const disposition = headers.raw('content-disposition')
    const name = parameterOf(disposition, 'filename') ?? parameterOf(declared, 'name')
    const loose = name !== undefined && !type.startsWith('image/') && headers.raw('content-id') === ''
    const filename = name && decodeWords(name).slice(0, 255)
    const attached = /^attachment/i.test(disposition) || loose
    return {
      number: parts.length + 1,
      type,
      charset: parameterOf(declared, 'charset'),
      filename,
      attached,
      siblings,
      body,
    }
  }

  const headers = read(tidied(given.subarray(0, MAX_MAIL_BYTES)), 0, 1, 'text/plain')
  return { headers, parts, cut }
}

/** Without what saving it as a file may have added: another encoding, blank lines, and the first line of an mbox. */
function tidied(given: Buffer): Buffer {
  let bytes = given
  try {
    const { name, markLength } = detectEncoding(given)
    bytes = name === 'bytes' ? given.subarray(markLength) : Buffer.from(decodeFile(given))
  } catch {
    // It is no mail in an encoding that we know, and its bytes are all that there is to go by.
  }
  if (!bytes.includes(LF)) bytes = Buffer.from(bytes.toString('latin1').replaceAll('\r', '\n'), 'latin1')
  const debris = /^[\r\n]*(?:From \S+ [^\n]*\d\d:\d\d[^\n]*\n)?/.exec(bytes.toString('latin1', 0, 1000))
  return bytes.subarray(debris?.[0].length)
}

/** The headers end at a blank line, or failing that at the first line that cannot be one. */
function split(bytes: Buffer): [Headers, Buffer] {
  const ends = (at: number, body = at): [Headers, Buffer] => [new Headers(bytes.subarray(0, at)), bytes.subarray(body)]
  const isHeader = (at: number): boolean => STARTS_AS_HEADER.test(bytes.toString('latin1', at, at + 120))
  for (let at = 0; at < bytes.length; at = bytes.indexOf(LF, at) + 1 || bytes.length) {
    let next = at
    while (bytes[next] === 0x0d) next++
    if (bytes[next] === LF) return ends(at, next + 1)
    if (at === 0 && !isHeader(0)) return ends(0)
  }
  for (let at = 0; at < bytes.length; at = bytes.indexOf(LF, at) + 1 || bytes.length)
    if (bytes[at] !== 0x20 && bytes[at] !== 0x09 && !isHeader(at)) return ends(at)
  return ends(bytes.length)
}

/** A part that is never closed runs to the end. */
function childrenOf(content: Buffer, boundary: string | undefined): Buffer[] {
  if (!boundary) return []
  const marker = Buffer.from(`--${boundary}`, 'latin1')
  const children: Buffer[] = []
  let start = -1
  for (
    let at = content.indexOf(marker);
    at >= 0 && children.length <= MAX_PARTS;
    at = content.indexOf(marker, at + marker.length)
  ) {
    if (at > 0 && content[at - 1] !== LF) continue
    const rest = /^(--)?[ \t\r]*(?:\n|$)/.exec(content.toString('latin1', at + marker.length, at + marker.length + 100))
    if (!rest) continue
    if (start >= 0) children.push(content.subarray(start, Math.max(start, at - (content[at - 2] === 0x0d ? 2 : 1))))
    if (rest[1]) return children
    start = at + marker.length + rest[0].length
  }
  return start < 0 ? children : [...children, content.subarray(start)]
}
