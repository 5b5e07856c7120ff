import { isUtf8 } from 'node:buffer'

const UTF8_SEQUENCE_OR_STRAY_BYTE =
  /(?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+|[\x80-\x9f]/g

// The range in which Windows-1252 differs from Latin-1. Node's own decoder for it varies between releases.
const WINDOWS_80_TO_9F = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

/** `replace` first lists all its matches, which takes many times the memory of the text. */
const BYTES_DECODED_AT_ONCE = 1024 * 1024

/** Decodes valid UTF-8 as UTF-8 and all other bytes as Windows-1252, so that decoding never fails or loses a byte. */
export function decodeText(data: Uint8Array): string {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength)
  if (isUtf8(bytes)) return bytes.toString('utf8')
  let text = ''
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = startOfCharacter(bytes, start + BYTES_DECODED_AT_ONCE)
    text += decodeMixed(bytes.toString('latin1', start, end))
  }
  return text
}

/** Steps back to the first byte of a UTF-8 sequence. A byte that belongs to none is a character of its own. */
function startOfCharacter(bytes: Buffer, at: number): number {
  for (let start = at; start > at - 4; start--) if (((bytes[start] ?? 0) & 0xc0) !== 0x80) return start
  return at
}

function decodeMixed(view: string): string {
  return view.replace(UTF8_SEQUENCE_OR_STRAY_BYTE, (run) => {
    if (run.length === 1) return WINDOWS_80_TO_9F.charAt(run.charCodeAt(0) - 0x80)
    const sequence = Buffer.from(run, 'latin1')
    return isUtf8(sequence) ? sequence.toString('utf8') : run
  })
}

/**
 * Like `matchAll`, but without copying the pattern, which is most of the work on a short text. The pattern must be global
 * and must not match an empty text, and `visit` must not use it.
 */
export function forEachMatch(text: string, pattern: RegExp, visit: (found: RegExpExecArray) => void): void {
  pattern.lastIndex = 0
  for (let found = pattern.exec(text); found; found = pattern.exec(text)) visit(found)
}

export function withoutLineEnd(text: string): string {
  if (text.charCodeAt(text.length - 1) !== 10) return text
  return text.slice(0, text.charCodeAt(text.length - 2) === 13 ? -2 : -1)
}

let lastCopy = ''

/**
 * Copies a string for long-term storage. In V8, a slice of 13 characters or more keeps its whole parent string alive.
 * The latest copy is reused, so that a table lookup with it matches by identity without comparing characters.
 */
export function copyString(text: string): string {
  if (text.length < 13) return text
  if (text !== lastCopy) lastCopy = [text.slice(0, 1), text.slice(1)].join('')
  return lastCopy
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`
}

/** Returns the message of any thrown value. A user's code may throw a value that cannot be converted to text. */
export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error)
  } catch {
    return 'an error without a message'
  }
}

export function pluralize(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatNumber(count)} ${count === 1 ? noun : plural}`
}

/** Formats 1234567 as 1,234,567, without the startup cost of Intl. */
export function formatNumber(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',')
}
