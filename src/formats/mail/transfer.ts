const EQUALS = 0x3d
const LF = 0x0a

export function decodeTransfer(body: Buffer, encoding: string): Buffer {
  if (/^"?base64/i.test(encoding)) return fromBase64(body)
  return /^"?quoted-printable/i.test(encoding) ? fromQuotedPrintable(body) : body
}

/** Decodes in pieces, because some senders encode each line separately and Node stops at the first padding. */
function fromBase64(body: Buffer): Buffer {
  const text = body.toString('latin1')
  const padding = text.indexOf('=')
  const isPlain = (padding < 0 || /^[=\s]*$/.test(text.slice(padding))) && !text.includes('-') && !text.includes('_')
  if (isPlain) return Buffer.from(text, 'base64')
  const pieces = text.includes('=') ? text.split(/=+/, 1_000_000) : [text]
  return Buffer.concat(pieces.map((piece) => Buffer.from(piece.replace(/[-_]/g, ''), 'base64')))
}

/** An `=` that does not start an escape is kept. */
export function fromQuotedPrintable(body: Buffer): Buffer {
  const decoded = Buffer.allocUnsafe(body.length)
  let length = 0
  for (let at = 0; at < body.length; at++) {
    let byte = body[at] as number
    if (byte === EQUALS) {
      const escaped = (hexDigit(body[at + 1]) << 4) | hexDigit(body[at + 2])
      let next = at + 1
      while (body[next] === 0x20 || body[next] === 0x09 || body[next] === 0x0d) next++
      if (escaped >= 0) {
        byte = escaped
        at += 2
      } else if (body[next] === LF || next === body.length) {
        at = next
        continue
      }
    }
    decoded[length++] = byte
  }
  return decoded.subarray(0, length)
}

/** Returns -1 if the byte is not a hexadecimal digit. */
function hexDigit(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30
  const lower = byte | 0x20
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1
}
