import { memoized } from '../../lib/keyed-table.js'

/** Red, green, blue and alpha, each from 0 to 255. */
export type Colour = readonly [number, number, number, number]

/** The parts of an element's style that decide whether its text is visible. */
export interface Style {
  colour?: Colour | undefined
  background?: Colour | undefined
  /** `display: none`, or a font of size 0. */
  gone?: boolean
  /** Hidden in any other way. */
  concealed?: boolean
  /** The element has a background image, so its background colour is unknown. */
  hasBackgroundImage?: boolean
}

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

const CONCEALING =
  /^(visibility:(hidden|collapse)|opacity:0*(\.0\d*)?$|font-size:([01](\.\d*)?|\.\d+)(px|pt)|font-size:0?\.0\d*r?em|mso-hide:all|(left|top|text-indent|margin-left):-\d{3,})/

/** Parses declarations such as `color: white; display: none`. */
export const parseStyle = memoized((declarations: string): Readonly<Style> => {
  const style: Style = {}
  const all = declarations.toLowerCase().replace(/\/\*[^*]*\*\/|!\s*important|(?<!\s)\s+(?=:)|(?<=:)\s+/g, '')
  for (const declaration of all.split(';', 200).map((each) => each.trim())) {
    const colon = declaration.indexOf(':')
    const [name, value] = [declaration.slice(0, colon), declaration.slice(colon + 1)]
    if (name === 'color') style.colour = parseColour(value)
    else if (name.startsWith('background') && value.includes('url(')) style.hasBackgroundImage = true
    else if (name === 'background' || name === 'background-color') style.background = parseColour(value)
    else if (declaration === 'display:none' || /^font-size:0+(\.0+)?[a-z%]*$/.test(declaration)) style.gone = true
    else if (CONCEALING.test(declaration)) style.concealed = true
    else if (/^(max-)?(height|width):0+[a-z]*$/.test(declaration) && all.includes('overflow:hidden'))
      style.concealed = true
  }
  return style
}, 2000)

const MAX_RULES = 5000

/** The rules of `<style>` elements whose selector is one tag, class or id. */
export class StyleSheet {
  readonly rules = new Map<string, Style>()

  add(css: string): void {
    let depth = 0
    let selectors = ''
    for (const [, text = '', brace] of withoutComments(css).matchAll(/([^{}]*)([{}]|$)/g)) {
      // Rules inside @media apply only to some screens, so they are skipped.
      if (brace === '}' && depth === 1 && !selectors.includes('@')) this.#addRule(selectors, parseStyle(text))
      if (brace === '{' && depth++ === 0) selectors = text
      if (brace === '}') depth = Math.max(0, depth - 1)
    }
  }

  #addRule(selectors: string, style: Style): void {
    for (const each of selectors.split(',', 100)) {
      const selector = /^[a-z]*([.#][\w-]+)$|^[a-z]\w*$/.exec(each.trim().toLowerCase())
      const key = selector?.[1] ?? selector?.[0]
      if (key && this.rules.size < MAX_RULES) this.rules.set(key, { ...this.rules.get(key), ...style })
    }
  }
}

function withoutComments(css: string): string {
  return css.replace(/\/\*[\s\S]*?(?:\*\/|$)|<!--|-->/g, '')
}
