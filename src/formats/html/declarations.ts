import { forEachMatch } from '../../lib/text.js'
import { type Colour, parseColour, UNKNOWN } from './colour.js'

/** The font size is `scale` times the parent's, plus `pixels`. */
interface FontSize {
  readonly scale: number
  readonly pixels: number
}

/** The CSS properties that decide whether text can be seen. A property that is not set is undefined. */
export class Declared {
  /** False for `display: none`. */
  displayed: boolean | undefined = undefined
  visible: boolean | undefined = undefined
  transparent: boolean | undefined = undefined
  offScreen: boolean | undefined = undefined
  clips: boolean | undefined = undefined
  noHeight: boolean | undefined = undefined
  noWidth: boolean | undefined = undefined
  fontSize: FontSize | undefined = undefined
  colour: Colour | undefined = undefined
  background: Colour | undefined = undefined
  backgroundImage: boolean | undefined = undefined

  /** This runs for every element, and is many times faster than `Object.assign`. */
  override(by: Readonly<Declared>): void {
    this.displayed = by.displayed ?? this.displayed
    this.visible = by.visible ?? this.visible
    this.transparent = by.transparent ?? this.transparent
    this.offScreen = by.offScreen ?? this.offScreen
    this.clips = by.clips ?? this.clips
    this.noHeight = by.noHeight ?? this.noHeight
    this.noWidth = by.noWidth ?? this.noWidth
    this.fontSize = by.fontSize ?? this.fontSize
    this.colour = by.colour ?? this.colour
    this.background = by.background ?? this.background
    this.backgroundImage = by.backgroundImage ?? this.backgroundImage
  }
}

export interface Declarations {
  readonly normal: Readonly<Declared>
  readonly important: Readonly<Declared> | undefined
}

export const DEFAULT_FONT_PIXELS = 16
const RELEVANT =
  /(?:^|;)\s{0,200}(display|visibility|opacity|overflow|(?:max-)?(?:height|width)|left|top|text-indent|margin-left|font(?:-size)?|color|background(?:-color|-image)?)\s*:([^;]*)/g
const PIXELS_PER_UNIT = new Map(Object.entries({ '': 1, px: 1, pt: 4 / 3 }))
const SCALE_PER_UNIT = new Map(Object.entries({ em: 1, ex: 0.5, ch: 0.5, '%': 0.01 }))
/** In a `font` shorthand, the size is the first length, or a bare 0 or a size keyword. A bare 400 is a weight. */
const SIZE_IN_FONT = /(?:^|\s)([\d.]{1,12}(?:[a-z]{2,3}|%)|0|[a-z-]{0,4}(?:small|medium|large))(?:[\s/]|$)/

/** Parses declarations such as `color: white; display: none`. Returns undefined if none of them matters. */
export function parseDeclarations(text: string): Declarations | undefined {
  const normal = new Declared()
  let important: Declared | undefined
  forEachMatch(withoutCssComments(text.toLowerCase()), RELEVANT, ({ 1: name = '', 2: given = '' }) => {
    const bang = given.indexOf('!')
    if (bang >= 0) important ??= new Declared()
    const value = (bang < 0 ? given : given.slice(0, bang)).trim()
    if (value) declare((bang >= 0 && important) || normal, name, value)
  })
  return important || Object.values(normal).some((value) => value !== undefined) ? { normal, important } : undefined
}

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
  else if (/^-\d{3}/.test(value)) style.offScreen = true
  else if (name === 'font-size') style.fontSize = fontSizeOf(value)
  else if (name === 'font') style.fontSize = fontSizeOf(SIZE_IN_FONT.exec(value)?.[1] ?? 'inherit')
  else if (name === 'color' || name.startsWith('background')) declareColour(style, name, value)
}

function declareColour(style: Declared, name: string, value: string): void {
  const hasImage = name !== 'color' && /url\(|gradient\(/.test(value)
  if (hasImage) style.backgroundImage = true
  if (hasImage || name === 'background-image') return
  const colour = value === 'initial' && name === 'color' ? UNKNOWN : parseColour(value)
  if (colour) style[name === 'color' ? 'colour' : 'background'] = colour
}

/** A size that is not understood, such as `large` or `calc(…)`, counts as readable. */
function fontSizeOf(value: string): FontSize {
  if (/^(inherit|unset|smaller|larger)$/.test(value)) return { scale: 1, pixels: 0 }
  const [, digits = '', unit = '?'] = /^([\d.]+)([a-z%]*)$/.exec(value) ?? []
  const number = Number.parseFloat(digits)
  const scale = SCALE_PER_UNIT.get(unit)
  if (Number.isNaN(number)) return { scale: 0, pixels: DEFAULT_FONT_PIXELS }
  if (scale) return { scale: number * scale, pixels: 0 }
  return { scale: 0, pixels: number * (PIXELS_PER_UNIT.get(unit) ?? DEFAULT_FONT_PIXELS) }
}
