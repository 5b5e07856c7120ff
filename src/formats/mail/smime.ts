const END_OF_CONTENTS = 0x00
const INTEGER = 0x02
const OCTET_STRING = 0x04
const OBJECT_IDENTIFIER = 0x06
const SEQUENCE = 0x30
const SET = 0x31
const EXPLICIT_0 = 0xa0
const CONSTRUCTED = 0x20

/** The path from the start of a ContentInfo to the signed content (RFC 5652, sections 3, 5.1 and 5.2). */
const PATH: readonly { readonly tag: number; readonly enter?: true; readonly hex?: string }[] = [
  { tag: SEQUENCE, enter: true },
  { tag: OBJECT_IDENTIFIER, hex: '2a864886f70d010702' }, // id-signedData
  { tag: EXPLICIT_0, enter: true },
  { tag: SEQUENCE, enter: true },
  { tag: INTEGER }, // version
  { tag: SET }, // digestAlgorithms
  { tag: SEQUENCE, enter: true },
  { tag: OBJECT_IDENTIFIER, hex: '2a864886f70d010701' }, // id-data
  { tag: EXPLICIT_0, enter: true },
]

/** The header of a BER element. */
interface Element {
  readonly tag: number
  readonly start: number
  /** Undefined if the length is indefinite. */
  readonly end: number | undefined
}

/**
 * Returns the MIME entity inside S/MIME signed-data in DER or BER, without checking the signature. Returns undefined
 * for any other data, including encrypted data and a detached signature.
 */
export function signedEntity(bytes: Buffer): Buffer | undefined {
  if (bytes[0] !== SEQUENCE) return undefined
  let at = 0
  for (const { tag, enter, hex } of PATH) {
    const element = elementAt(bytes, at)
    if (element?.tag !== tag) return undefined
    if (hex && element.end !== element.start + hex.length / 2) return undefined
    if (hex && bytes.toString('hex', element.start, element.end) !== hex) return undefined
    at = enter ? element.start : (element.end ?? walk(bytes, at))
  }
  const content = octetsAt(bytes, at)
  return content.length > 0 ? asEntity(content) : undefined
}

/** Adds a header to content that has none, such as a signed PDF file, which would otherwise be parsed as text. */
export function asEntity(content: Buffer): Buffer {
  if (/^[a-z][\w-]{0,99}[ \t]*:/i.test(content.toString('latin1', 0, 120))) return content
  const type = content.includes(0) ? 'application/octet-stream' : 'text/plain'
  return Buffer.concat([Buffer.from(`Content-Type: ${type}\r\n\r\n`), content])
}

function elementAt(bytes: Buffer, at: number): Element | undefined {
  const tag = bytes[at]
  const first = bytes[at + 1]
  if (tag === undefined || first === undefined) return undefined
  if (first === 0x80) return tag & CONSTRUCTED ? { tag, start: at + 2, end: undefined } : undefined
  const start = at + 2 + (first > 0x80 ? first - 0x80 : 0)
  if (start > bytes.length) return undefined
  let length = first > 0x80 ? 0 : first
  for (let digit = at + 2; digit < start; digit++) length = length * 256 + (bytes[digit] as number)
  return { tag, start, end: Math.min(start + length, bytes.length) }
}

/** Visits each octet string in the element at `from`, and returns the end of the element. Nesting needs no stack. */
function walk(bytes: Buffer, from: number, visit?: (start: number, end: number) => void): number {
  let at = from
  let definiteEnd = from
  let indefinite = 0
  do {
    const element = elementAt(bytes, at)
    if (!element) return bytes.length
    const { tag, start, end } = element
    if (end === undefined) indefinite++
    else if (tag === END_OF_CONTENTS) indefinite--
    else if (tag === OCTET_STRING) visit?.(start, end)
    definiteEnd = Math.max(definiteEnd, end ?? 0)
    at = end === undefined || tag & CONSTRUCTED ? start : end
  } while (indefinite > 0 || at < definiteEnd)
  return at
}

/** Joins the chunks of an octet string. They are copied at once, because a list of tiny chunks costs far more memory. */
function octetsAt(bytes: Buffer, at: number): Buffer {
  const element = elementAt(bytes, at)
  if (element?.tag === OCTET_STRING) return bytes.subarray(element.start, element.end)
  if (element?.tag !== (OCTET_STRING | CONSTRUCTED)) return Buffer.alloc(0)
  const joined = Buffer.alloc(bytes.length - at)
  let length = 0
  walk(bytes, at, (start, end) => {
    for (let index = start; index < end; index++) joined[length++] = bytes[index] as number
  })
  return joined.subarray(0, length)
}
