import { memoized } from '../../lib/keyed-table.js'
import { type Colour, parseColour, UNKNOWN } from './colour.js'

/** The CSS properties that decide whether text can be seen. A property that is not set is left out. */
export interface Declared {
  /** False for `display: none`. */
  displayed?: boolean
  visible?: boolean
  transparent?: boolean
  offScreen?: boolean
  clips?: boolean
  noHeight?: boolean
  noWidth?: boolean
  /** The font size is `scale` times the parent's, plus `pixels`. */
  fontSize?: { readonly scale: number; readonly pixels: number }
  colour?: Colour
  background?: Colour
  backgroundImage?: boolean
}

export interface Declarations {
  readonly normal: Readonly<Declared>
  readonly important: Readonly<Declared> | undefined
}

export const DEFAULT_FONT_PIXELS = 16
const MAX_DECLARATIONS = 200
const PIXELS_PER_UNIT = new Map(Object.entries({ '': 1, px: 1, pt: 4 / 3 }))
const SCALE_PER_UNIT = new Map(Object.entries({ em: 1, ex: 0.5, ch: 0.5, '%': 0.01 }))
/** In a `font` shorthand, the size is the first length, or a bare 0 or a size keyword. A bare 400 is a weight. */
const SIZE_IN_FONT = /(?:^|\s)([\d.]{1,12}(?:[a-z]{2,3}|%)|0|[a-z-]{0,4}(?:small|medium|large))(?:[\s/]|$)/

/** Parses declarations such as `color: white; display: none`. */
export const parseDeclarations = memoized((text: string): Declarations => {
  const normal: Declared = {}
  let important: Declared | undefined
  for (const declaration of withoutCssComments(text.toLowerCase()).split(';', MAX_DECLARATIONS)) {
    const colon = declaration.indexOf(':')
    const bang = declaration.lastIndexOf('!')
    if (bang > colon) important ??= {}
    const value = declaration.slice(colon + 1, bang > colon ? bang : undefined).trim()
    if (colon > 0 && value) declare((bang > colon && important) || normal, declaration.slice(0, colon).trim(), value)
  }
  return { normal, important }
}, 2000)

export function withoutCssComments(css: string): string {
  return css.replace(/\/\*[\s\S]*?(?:\*\/|$)|<!--|-->/g, '')
}

function declare(style: Declared, name: string, value: string): void {
  if (name === 'display') style.displayed = value !== 'none'
  else if (name === 'visibility' && value !== 'inherit') style.visible = value !== 'hidden' && value !== 'collapse'
  else if (name === 'opacity') style.transparent = Number.parseFloat(value) < (value.endsWith('%') ? 10 : 0.1)
  else if (name === 'overflow') style.clips = value === 'hidden'
  else if (name === 'height' || name === 'max-height') style.noHeight = Number.parseFloat(value) === 0
  else if (name === 'width' || name === 'max-width') style.noWidth = Number.parseFloat(value) === 0
  else if (/^(left|top|text-indent|margin-left)$/.test(name) && /^-\d{3}/.test(value)) style.offScreen = true
  else if (name === 'font-size') style.fontSize = fontSizeOf(value)
  else if (name === 'font') style.fontSize = fontSizeOf(SIZE_IN_FONT.exec(value)?.[1] ?? 'inherit')
  else if (name === 'color' || name.startsWith('background')) declareColour(style, name, value)
}

function declareColour(style: Declared, name: string, value: string): void {
  const hasImage = name !== 'color' && /url\(|gradient\(/.test(value)
  if (hasImage) style.backgroundImage = true
  if (hasImage || !/^(color|background|background-color)$/.test(name)) return
  const colour = value === 'initial' && name === 'color' ? UNKNOWN : parseColour(value)
  if (colour) style[name === 'color' ? 'colour' : 'background'] = colour
}

/** A size that is not understood, such as `large` or `calc(…)`, counts as readable. */
function fontSizeOf(value: string): NonNullable<Declared['fontSize']> {
  if (/^(inherit|unset|smaller|larger)$/.test(value)) return { scale: 1, pixels: 0 }
  const [, digits = '', unit = '?'] = /^([\d.]+)([a-z%]*)$/.exec(value) ?? []
  const number = Number.parseFloat(digits)
  const scale = SCALE_PER_UNIT.get(unit)
  if (Number.isNaN(number)) return { scale: 0, pixels: DEFAULT_FONT_PIXELS }
  if (scale) return { scale: number * scale, pixels: 0 }
  return { scale: 0, pixels: number * (PIXELS_PER_UNIT.get(unit) ?? DEFAULT_FONT_PIXELS) }
}
