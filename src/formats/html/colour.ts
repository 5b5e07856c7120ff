// Stored hashes depend on these results, so a colour that is unknown today must stay unknown.
import { memoized } from '../../lib/keyed-table.js'

/** Red, green, blue and alpha, each from 0 to 255. */
export type Colour = readonly [number, number, number, number]

const NAMED: Readonly<Record<string, string>> = {
  ...{ white: 'fff', black: '000', red: 'f00', lime: '0f0', blue: '00f', yellow: 'ff0', aqua: '0ff', cyan: '0ff' },
  ...{ fuchsia: 'f0f', magenta: 'f0f', silver: 'c0c0c0', gray: '808080', grey: '808080', maroon: '800000' },
  ...{ green: '008000', navy: '000080', olive: '808000', purple: '800080', teal: '008080', orange: 'ffa500' },
  ...{
    snow: 'fffafa',
    ivory: 'fffff0',
    ghostwhite: 'f8f8ff',
    whitesmoke: 'f5f5f5',
    darkblue: '00008b',
    darkred: '8b0000',
  },
}

/** Represents a colour that cannot be parsed. It never makes text count as hidden. */
export const UNKNOWN: Colour = [-1000, -1000, -1000, 255]

export const parseColour = memoized((given: string): Colour | undefined => {
  const text = given.trim().toLowerCase()
  if (text === 'transparent') return [0, 0, 0, 0]
  const [, red, green, blue, alpha = 1] =
    /^rgba?\(\s*(\d+)[\s,]+(\d+)[\s,]+(\d+)(?:[\s,/]+([\d.]+))?\s*\)/.exec(text) ?? []
  if (red) return [Number(red), Number(green), Number(blue), Number(alpha) * 255]
  const hex = Object.hasOwn(NAMED, text) ? NAMED[text] : /^#?([\da-f]{6}|[\da-f]{3})$/.exec(text)?.[1]
  if (!hex) return /^(|inherit|initial|none|unset)$/.test(text) ? undefined : UNKNOWN
  const value = Number.parseInt(hex.length === 3 ? hex.replace(/./g, '$&$&') : hex, 16)
  return [value >> 16, (value >> 8) & 255, value & 255, 255]
}, 2000)

/** Compares two colours by their "redmean" distance, with Rspamd's threshold. */
export function looksAlike(text: Colour, background: Colour): boolean {
  if (text === UNKNOWN || background === UNKNOWN) return false
  const [red, green, blue] = [text[0] - background[0], text[1] - background[1], text[2] - background[2]]
  const mean = (text[0] + background[0]) / 2
  return (
    text[3] < 10 || 2 * red ** 2 + 4 * green ** 2 + 3 * blue ** 2 + (mean * (red ** 2 - blue ** 2)) / 256 < 25.6 ** 2
  )
}
