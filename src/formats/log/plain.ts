import type { Format } from './record.js'

const PAIR = /(?<![^\s[(,])([A-Za-z_@][\w.@-]{0,63})=(?:"((?:[^"\\]|\\.){0,4096})"|(\S*))/g
const COLOURS = /\p{Cc}\[[\d;]{0,32}m/gu

function withoutColours(text: string): string {
  return text.includes('\x1b') ? text.replace(COLOURS, '') : text
}

/** The fallback format for any line. Its fields are the `key=value` pairs; if a key repeats, the first wins. */
export const plain: Format = {
  name: 'plain',

  claim: () => true,

  fields({ data }) {
    const pairs = Array.from(withoutColours(data).matchAll(PAIR), ([, key, quoted, bare]) => [
      key,
      quoted?.replace(/\\(["\\])/g, '$1') ?? bare,
    ])
    return Object.fromEntries(pairs.reverse())
  },

  time: ({ data }, times) => times.ofLine(withoutColours(data)),
}
