import { decodeFile, detectEncoding } from '../encoding.js'
import { decodeWords, Headers, parameterOf } from './headers.js'
import { decodeTransfer } from './transfer.js'

/** When a mail exceeds one of these limits, the rest is ignored. The content before that point is still parsed. */
export const MAX_MAIL_BYTES = 64 * 1024 * 1024
/** The most bytes that are read across all text parts of a mail. */
export const MAX_TEXT_BYTES = 8 * 1024 * 1024
const MAX_PARTS = 1000
const MAX_NESTING = 32

export interface MailPart {
  /** Counted from 1, in the order of the mail. */
  readonly number: number
  /** Such as `text/plain`. */
  readonly type: string
  readonly charset: string | undefined
  readonly filename: string | undefined
  /** True if the disposition says so, or if the part is a file that nothing in the mail refers to. */
  readonly attached: boolean
  /** The number of parts in the enclosing multipart. */
  readonly siblings: number
  /** The content after transfer decoding. */
  readonly body: Buffer
}

/** A node of the MIME tree. The one child of a `message/rfc822` is the message that it encloses. */
export interface Entity {
  readonly headers: Headers
  readonly type: string
  readonly children: readonly Entity[]
  /** Set if the entity has no children. */
  readonly part?: MailPart
}

export interface Mail {
  readonly headers: Headers
  readonly root: Entity
  readonly parts: readonly MailPart[]
  /** Describes the limit that the mail exceeded, if any. */
  readonly cut: string | undefined
}

const STARTS_AS_HEADER = /^[!-9;-~]{1,100}[ \t]*:/
const LF = 0x0a

/** Parses any bytes; text without headers becomes one plain part. Unlike Node's MIME libraries, this is synchronous. */
export function parseMail(given: Buffer): Mail {
  const parts: MailPart[] = []
  let cut = given.length > MAX_MAIL_BYTES ? `it is larger than ${MAX_MAIL_BYTES / 2 ** 20} MiB` : undefined

  function read(bytes: Buffer, depth: number, siblings: number, fallback: string): Entity {
    const [headers, content] = split(bytes)
    if (depth > MAX_NESTING || parts.length === MAX_PARTS) {
      cut ??= depth > MAX_NESTING ? `it is nested more than ${MAX_NESTING} deep` : `it has more than ${MAX_PARTS} parts`
      return { headers, type: fallback, children: [] }
    }
    const declared = headers.raw('content-type')
    const type = /^[\w.+-]{1,64}\/[\w.+-]{1,128}/.exec(declared)?.[0].toLowerCase() ?? fallback
    const children = type.startsWith('multipart/') ? childrenOf(content, parameterOf(declared, 'boundary')) : []
    const childType = type === 'multipart/digest' ? 'message/rfc822' : 'text/plain'
    if (children.length > 0)
      return { headers, type, children: children.map((child) => read(child, depth + 1, children.length, childType)) }

    const body = decodeTransfer(content, headers.raw('content-transfer-encoding'))
    if (type === 'message/rfc822') return { headers, type, children: [read(body, depth + 1, 1, 'text/plain')] }
    // Mail clients show a multipart whose boundary never appears as text, so it is parsed as text.
    const part = leaf(headers, declared, type.startsWith('multipart/') ? 'text/plain' : type, body, siblings)
    parts.push(part)
    return { headers, type: part.type, children: [], part }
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

  const root = read(withoutFileArtifacts(given.subarray(0, MAX_MAIL_BYTES)), 0, 1, 'text/plain')
  return { headers: root.headers, root, parts, cut }
}

/** Returns a mail's own headers, without parsing its body. */
export function headersOf(mail: Buffer): Headers {
  return split(mail)[0]
}

/** Undoes what saving a mail to a file may add: another encoding, leading blank lines, and an mbox "From " line. */
function withoutFileArtifacts(given: Buffer): Buffer {
  let bytes = given
  try {
    const { name, markLength } = detectEncoding(given)
    bytes = name === 'bytes' ? given.subarray(markLength) : Buffer.from(decodeFile(given))
  } catch {
    // The encoding is not supported, so the bytes are parsed as they are.
  }
  if (!bytes.includes(LF)) bytes = Buffer.from(bytes.toString('latin1').replaceAll('\r', '\n'), 'latin1')
  const preamble = /^[\r\n]*(?:From \S+ [^\n]*\d\d:\d\d[^\n]*\n)?/.exec(bytes.toString('latin1', 0, 1000))
  return bytes.subarray(preamble?.[0].length)
}

/** Splits headers from body at the first blank line or, without one, at the first line that cannot be a header. */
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

/** Splits a multipart into its parts. A part without a closing boundary extends to the end. */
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
