import { type Colour, looksAlike, parseColour, UNKNOWN } from './colour.js'
import { DEFAULT_FONT_PIXELS, Declared } from './declarations.js'
import type { Attributes } from './scanner.js'
import type { Selectable, StyleSheet } from './style-sheet.js'

/** An open element, with its computed style. */
export interface Element extends Selectable {
  readonly parent: Element | undefined
  /** Nothing inside the element is shown, whatever its children declare. */
  readonly removed: boolean
  /** These four are inherited, and a child can override them. */
  readonly visible: boolean
  readonly fontPixels: number
  readonly colour: Colour
  readonly background: Colour
  readonly quoted: boolean
  readonly preformatted: boolean
}

export const ROOT: Element = {
  name: '',
  marks: [],
  parent: undefined,
  removed: false,
  visible: true,
  fontPixels: DEFAULT_FONT_PIXELS,
  colour: [0, 0, 0, 255],
  background: [255, 255, 255, 255],
  quoted: false,
  preformatted: false,
}

const SMALLEST_READABLE_PIXELS = 3
const UNRENDERED = new Set(['title', 'style', 'script', 'object', 'template'])
/** The classes with which webmail clients mark a quoted or forwarded message. */
const QUOTE_CLASS = /\b(?:gmail_quote|yahoo_quoted|protonmail_quote)\b/

export function childOf(parent: Element, name: string, attributes: Attributes, sheet: StyleSheet): Element {
  const marks = sheet.marksOf(attributes.class, attributes.id)
  const style = styleOfAttributes(name, attributes)
  const rules = sheet.isEmpty || parent.removed ? [] : sheet.rulesFor({ name, marks, parent })
  const inline = attributes.style && !parent.removed ? sheet.parseInline(attributes.style) : undefined
  if (inline) rules.push(inline)
  for (const { normal } of rules) style.override(normal)
  for (const { important } of rules) if (important) style.override(important)
  const { fontSize, background } = style
  const clipped = style.clips && (style.noHeight || style.noWidth)
  const hidden = style.displayed === false || style.transparent || style.offScreen || clipped
  return {
    name,
    marks,
    parent,
    removed: parent.removed || UNRENDERED.has(name) || hidden === true,
    visible: style.visible ?? parent.visible,
    fontPixels: fontSize ? fontSize.scale * parent.fontPixels + fontSize.pixels : parent.fontPixels,
    colour: style.colour ?? parent.colour,
    background: style.backgroundImage ? UNKNOWN : background?.[3] ? background : parent.background,
    quoted:
      parent.quoted ||
      (name === 'blockquote' && attributes.type === 'cite') ||
      (attributes.class !== undefined && QUOTE_CLASS.test(attributes.class)),
    preformatted: parent.preformatted || name === 'pre',
  }
}

/** Whether text directly inside the element takes up space. */
export function laysOutText({ removed, fontPixels }: Element): boolean {
  return !removed && fontPixels >= SMALLEST_READABLE_PIXELS
}

export function showsText({ visible, colour, background }: Element): boolean {
  return visible && !looksAlike(colour, background)
}

/** Returns the style that the element has before any CSS applies. */
function styleOfAttributes(name: string, attributes: Attributes): Declared {
  const style = new Declared()
  const given = name === 'body' ? attributes.text : name === 'font' ? attributes.color : undefined
  // A link does not inherit its colour: the mail client chooses one.
  const colour = name === 'a' ? UNKNOWN : given && parseColour(given)
  const background = attributes.bgcolor && parseColour(attributes.bgcolor)
  if (colour) style.colour = colour
  if (background) style.background = background
  if (attributes.background) style.backgroundImage = true
  if (attributes.hidden !== undefined) style.displayed = false
  if (name === 'font' && attributes.size) style.fontSize = { scale: 0, pixels: DEFAULT_FONT_PIXELS }
  return style
}
