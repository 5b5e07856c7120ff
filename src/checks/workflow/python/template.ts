import { ascii, exponential, PythonDateTime, repr, str } from './values.js'

/** Renders the template. `field` returns the value of a field by name. */
export type Template = (field: (name: string) => unknown) => string

const PIECE = /\{\{|\}\}|\{([^{}!:]*)(?:!([^{}:]*))?(?::([^{}]*))?\}|[{}]|[^{}]+/g
const SPEC = /^(?:(.)?([<>=^]))?([-+ ])?(#)?(0)?(\d{1,4})?([,_])?(?:\.(\d\d?))?([bcdeEfFgGnosxX%])?$/su
const CONVERSIONS = new Map(Object.entries({ s: str, r: repr, a: ascii }))
const RADIXES: Readonly<Record<string, number>> = { b: 2, o: 8, d: 10, n: 10, x: 16 }

/** Compiles a Python format string, such as `{user!r} failed {n:>3} times`. */
export function compileTemplate(source: string): Template {
  const pieces = Array.from(source.matchAll(PIECE), ([text, name, conversion, spec = '']): Template => {
    if (text === '{' || text === '}') throw new SyntaxError(`a single "${text}" must be written "${text}${text}"`)
    if (name === undefined) return () => (text === '{{' || text === '}}' ? text.slice(1) : text)
    if (name === '') throw new SyntaxError(`${text} names no field`)
    const convert = conversion === undefined ? (value: unknown) => value : CONVERSIONS.get(conversion)
    if (!convert) throw new SyntaxError(`${text} has an unknown conversion; there are !s, !r and !a`)
    if (!SPEC.test(spec) && !spec.includes('%')) throw new SyntaxError(`${text} has an unknown format`)
    return (field) => format(convert(field(name)), spec)
  })
  return (field) => pieces.map((piece) => piece(field)).join('')
}

/**
 * Where Python would throw, such as for `{n:d}` with a string or None, the value is formatted as text so that the
 * message is not lost.
 */
function format(value: unknown, spec: string): string {
  if (spec === '') return str(value)
  if (value instanceof PythonDateTime && spec.includes('%')) return value.format(spec)
  const [, fill, align, sign = '-', prefixed, zero, width = 0, separator, digits, type = ''] = SPEC.exec(spec) ?? []
  const precision = digits === undefined ? undefined : Number(digits)
  const padding = { fill: fill ?? (zero ? '0' : ' '), width: Number(width) }
  if (typeof value !== 'number' && typeof value !== 'boolean')
    return padded('', [...str(value)].slice(0, precision).join(''), align ?? '<', padding)

  const number = Number(value)
  const lower = type.toLowerCase()
  const plain = digitsOf(Math.abs(number), lower, precision)
  const body = separator ? plain.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, separator)) : plain
  const prefix = `${number < 0 ? '-' : sign.replace('-', '')}${prefixed && /[box]/.test(lower) ? `0${type}` : ''}`
  return padded(prefix, type === lower ? body : body.toUpperCase(), align ?? (zero ? '=' : '>'), padding)
}

function digitsOf(number: number, type: string, precision: number | undefined): string {
  if (type === 'f') return fixed(number, precision ?? 6)
  if (type === '%') return `${fixed(number * 100, precision ?? 6)}%`
  if (type === 'e') return exponential(number, precision ?? 6)
  if (type === 'c' && Number.isInteger(number) && number <= 0x10ffff) return String.fromCodePoint(number)
  if (type !== 'g' && precision === undefined)
    return Number.isInteger(number) ? number.toString(RADIXES[type] ?? 10) : str(number)
  const significant = Math.max(precision ?? 6, 1)
  const scientific = exponential(number, significant - 1)
  const exponent = Number(scientific.split('e')[1])
  const text = exponent < -4 || exponent >= significant ? scientific : fixed(number, significant - 1 - exponent)
  return text.replace(/(\.\d*?)0*(?=e|$)/, (_, kept: string) => (kept === '.' ? '' : kept))
}

/** Rounds an exact half to the even digit, whereas `toFixed` rounds it up. */
function fixed(number: number, digits: number): string {
  const exact = number.toFixed(100)
  const cut = exact.indexOf('.') + 1 + digits
  const kept = exact.slice(0, cut).replace(/\.$/, '')
  return /^50*$/.test(exact.slice(cut)) && /[02468]$/.test(kept) ? kept : number.toFixed(digits)
}

function padded(prefix: string, body: string, align: string, { fill, width }: { fill: string; width: number }): string {
  const room = Math.max(0, width - prefix.length - [...body].length)
  if (align === '=') return `${prefix}${fill.repeat(room)}${body}`
  const left = align === '>' ? room : align === '^' ? room >> 1 : 0
  return `${fill.repeat(left)}${prefix}${body}${fill.repeat(room - left)}`
}
