/** The limit is in characters. Each pair of parentheses costs a pass over the whole expression. */
const MAX_EXPRESSION_LENGTH = 1000
const NUMBER = /^-?\d+(\.\d+)?(?=[lfd]?$)/i
const LOOK_UP = /^(?:env|prop)\s*\(\s*['"]([^'"]*)['"]\s*(?:,\s*['"]?([^'")]*)['"]?\s*)?\)$/

/** Evaluates a TDSL number, arithmetic, `null`, or the default of `env()` or `prop()`. Other text is returned as is. */
export function evaluate(text: string, note: (message: string) => void): string | number | undefined {
  const [, variable, fallback] = LOOK_UP.exec(text) ?? []
  if (variable !== undefined)
    note(`is looked up in ${variable}; ${fallback ? 'its default is' : 'with no default, it is not'} carried over`)
  const value = variable === undefined ? text : fallback
  if (!value || value === 'null') return undefined
  const result = value.length <= MAX_EXPRESSION_LENGTH ? sumOf(value) : Number.NaN
  return Number.isFinite(result) ? result : value
}

function sumOf(text: string): number {
  let flat = text.replace(/\s/g, '')
  for (let inner = /\(([^()]*)\)/.exec(flat); inner; inner = /\(([^()]*)\)/.exec(flat))
    flat = flat.replace(inner[0], String(sumOf(inner[1] ?? '')))
  return flat
    .replace(/(?<=[\dlfd])-/gi, '+-')
    .split('+')
    .reduce((sum, term) => sum + productOf(term), 0)
}

function productOf(term: string): number {
  return term.split(/(?=[*/])/).reduce((product, factor) => {
    const number = Number(NUMBER.exec(factor.replace(/^[*/]/, ''))?.[0])
    if (!factor.startsWith('/')) return product * number
    // Division of integers truncates, as in Java.
    return term.includes('.') ? product / number : Math.trunc(product / number)
  }, 1)
}
