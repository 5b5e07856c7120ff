import type { Zone } from '../../../formats/time/zone.js'

/** A time that prints as Python's `datetime` does. */
export class PythonDateTime {
  readonly #seconds: number
  readonly #zone: Zone

  constructor(seconds: number, zone: Zone) {
    this.#seconds = seconds
    this.#zone = zone
  }

  toString(): string {
    const text = this.format('%Y-%m-%d %H:%M:%S.%f')
    return text.endsWith('.000000') ? text.slice(0, -7) : text
  }

  toJSON(): string {
    return this.toString()
  }

  /**
   * Supports the numeric directives of `strftime`, and English day and month names. Other directives are left
   * unchanged.
   */
  format(layout: string): string {
    const microseconds = Math.round(this.#seconds * 1e6)
    const whole = Math.floor(microseconds / 1e6)
    const [F = '', T = ''] = this.#zone.format(whole).split(' ')
    const [[Y = '', m, d], [H, M, S]] = [F.split('-'), T.split(':')]
    const [a, , b] = new Date(`${F}Z`).toUTCString().split(/,? /)
    const f = String(microseconds - whole * 1e6).padStart(6, '0')
    const parts: Record<string, string | undefined> = { F, T, Y, y: Y.slice(2), m, d, H, M, S, f, a, b, '%': '%' }
    return layout.replace(/%(.)/g, (all, letter: string) => parts[letter] ?? all)
  }
}

/** Python's `str`. */
export function str(value: unknown): string {
  return typeof value === 'string' || value instanceof PythonDateTime ? String(value) : repr(value)
}

/** Python's `repr`. */
export function repr(value: unknown): string {
  if (value === null || value === undefined) return 'None'
  if (typeof value === 'boolean') return value ? 'True' : 'False'
  if (typeof value === 'string') return quoted(value)
  if (typeof value === 'number') return value !== 0 && Math.abs(value) < 1e-4 ? exponential(value) : String(value)
  if (Array.isArray(value)) return `[${value.map(repr).join(', ')}]`
  if (typeof value !== 'object' || value instanceof PythonDateTime) return String(value)
  return `{${Object.entries(value)
    .map(([key, member]) => `${quoted(key)}: ${repr(member)}`)
    .join(', ')}}`
}

/** Python's `ascii`. */
export function ascii(value: unknown): string {
  return repr(value).replace(/\P{ASCII}/gu, escaped)
}

/** Formats a number in scientific notation, with an exponent of at least two digits. */
export function exponential(value: number, digits?: number): string {
  return value.toExponential(digits).replace(/e([+-])(\d)$/, 'e$10$2')
}

const SHORT_ESCAPES: Readonly<Record<string, string>> = {
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
  '\\': '\\\\',
  ' ': ' ',
}

function quoted(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'"
  const body = text.replace(/[\\\p{C}\p{Z}]/gu, (character) => SHORT_ESCAPES[character] ?? escaped(character))
  return `${quote}${body.replaceAll(quote, `\\${quote}`)}${quote}`
}

function escaped(character: string): string {
  const code = character.codePointAt(0) as number
  const [letter, digits] = code < 0x100 ? ['x', 2] : code < 0x10000 ? ['u', 4] : ['U', 8]
  return `\\${letter}${code.toString(16).padStart(digits, '0')}`
}
