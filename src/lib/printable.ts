// Control characters, and invisible marks that reorder or break a line.
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** Escapes text from a log or a config so that it is safe to show on one line of a terminal. */
export function printable(text: string): string {
  return text.replaceAll('\t', ' ').replace(UNSAFE, escaped)
}

/** Formats one line of JSON, escaped like `printable` text. The line parses back to the same value. */
export function jsonLine(value: unknown): string {
  return `${JSON.stringify(value).replace(UNSAFE, escaped)}\n`
}
