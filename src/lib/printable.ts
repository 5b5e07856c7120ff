// Controls, and the marks that reorder or break a line without showing.
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** Text from a log or a config, made safe to show on one line of a terminal. */
export function printable(text: string): string {
  return text.replaceAll('\t', ' ').replace(UNSAFE, escaped)
}

/** JSON on one line, as safe to show as `printable` text. It parses to the same value. */
export function jsonLine(value: unknown): string {
  return `${JSON.stringify(value).replace(UNSAFE, escaped)}\n`
}
