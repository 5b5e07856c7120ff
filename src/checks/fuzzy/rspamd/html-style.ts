import { type Colour, parseColour } from '../../../formats/html/colour.js'
import { withoutCssComments } from '../../../formats/html/declarations.js'
import { memoized } from '../../../lib/keyed-table.js'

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
    for (const [, text = '', brace] of withoutCssComments(css).matchAll(/([^{}]*)([{}]|$)/g)) {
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
