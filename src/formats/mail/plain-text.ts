import { decodeCharset } from './charset.js'

/** Matches UTF-7, UNICODE-1-1-UTF-7, csUnicode11UTF7, x-unicode-2-0-utf-7 and the Windows code page. */
const UTF7 = /^["'\s]*(?:(?:x-|cs)?(?:unicode[\d_-]{0,5})?utf[_-]?7|(?:cp|windows)-?65000)["'\s]*$/i
const BASE64_DIGITS = new Map(
  Array.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/', (digit, value) => [digit, value]),
)

/** Decodes the body of a text part, and never throws. Unlike `decodeCharset`, it also reads UTF-7. */
export function decodePart(bytes: Buffer, charset: string | undefined): string {
  // UTF-7 has only ASCII bytes, so any others are decoded as if no charset had been declared.
  return UTF7.test(charset ?? '') ? fromUtf7(decodeCharset(bytes)) : decodeCharset(bytes, charset)
}

/** Decodes RFC 2152. A plus sign that starts no base64 run is kept. */
function fromUtf7(text: string): string {
  const units = Buffer.alloc(text.length * 2)
  let length = 0
  for (let at = 0; at < text.length; ) {
    const isShift = text[at] === '+'
    if (isShift && BASE64_DIGITS.has(text.charAt(at + 1))) {
      let [bits, count] = [0, 0]
      for (at++; BASE64_DIGITS.has(text.charAt(at)); at++) {
        bits = (bits << 6) | (BASE64_DIGITS.get(text.charAt(at)) as number)
        count += 6
        if (count < 16) continue
        count -= 16
        length = units.writeUInt16LE((bits >> count) & 0xffff, length)
      }
    } else length = units.writeUInt16LE(text.charCodeAt(at++), length)
    if (isShift && text[at] === '-') at++
  }
  return units.toString('utf16le', 0, length)
}

const SIGNATURE_SEPARATOR = '-- '
/** Lines are joined in batches, because a list of millions of short lines costs far more memory than their text. */
const LINES_PER_BATCH = 4096

interface Line {
  readonly quoteDepth: number
  /** The text without quote marks, space-stuffing and line end. */
  readonly content: string
  readonly lineEnd: string
  readonly nextStart: number
}

/**
 * Decodes format=flowed text (RFC 3676) in linear time. Each paragraph becomes one line, which starts with its `>` marks
 * and a space if it is quoted. The remaining line ends are kept as they are.
 */
export function unflow(text: string, delSp: boolean): string {
  const batches: string[] = []
  const lines: string[] = []
  let isContinued = false
  for (let line = lineAt(text, 0); line; ) {
    const { quoteDepth, content, lineEnd } = line
    const next = lineAt(text, line.nextStart)
    const marks = quoteDepth > 0 && !isContinued ? `${'>'.repeat(quoteDepth)} ` : ''
    isContinued =
      content.endsWith(' ') &&
      content !== SIGNATURE_SEPARATOR &&
      next?.quoteDepth === quoteDepth &&
      next.content !== SIGNATURE_SEPARATOR
    lines.push(marks + (isContinued ? content.slice(0, delSp ? -1 : undefined) : content + lineEnd))
    if (lines.length === LINES_PER_BATCH) batches.push(lines.splice(0).join(''))
    line = next
  }
  return batches.concat(lines).join('')
}

function lineAt(text: string, from: number): Line | undefined {
  if (from >= text.length) return undefined
  const nextStart = text.indexOf('\n', from) + 1 || text.length
  const lineEnd = text[nextStart - 1] !== '\n' ? '' : text[nextStart - 2] === '\r' ? '\r\n' : '\n'
  let start = from
  while (text[start] === '>') start++
  const content = text.slice(text[start] === ' ' ? start + 1 : start, nextStart - lineEnd.length)
  return { quoteDepth: start - from, content, lineEnd, nextStart }
}
