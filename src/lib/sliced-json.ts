import type { TimeSlicer } from './time-slicer.js'

const CHARACTERS_AT_ONCE = 64 * 1024
const ITEMS_AT_ONCE = 200
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] = Buffer.from('"\\,[]{}')

/** Like `JSON.parse`, but reads a long array in time slices. */
export async function parseInSlices(text: string, slicer: TimeSlicer): Promise<unknown> {
  if (text.length <= CHARACTERS_AT_ONCE) return JSON.parse(text)
  const start = text.search(/[^ \t\r\n]/)
  const array = text[start] === '[' ? await slicer.finish(readArray(text, start)) : undefined
  // Invalid text is parsed again as a whole, so that the error names the right position.
  return array && /^[ \t\r\n]*$/.test(text.slice(array.end)) ? array.items : slicer.run(() => JSON.parse(text))
}

/**
 * Parses the array whose bracket is at `start`, and yields after each group of items. Returns the items and the position
 * after the array, or undefined if the array is invalid.
 */
export function* readArray(
  text: string,
  start: number,
): Generator<void, { items: unknown[]; end: number } | undefined> {
  const items: unknown[] = []
  for (let from = start + 1; ; yield) {
    const to = endOfGroup(text, from)
    const last = text[to] !== ','
    let group: unknown[]
    try {
      group = JSON.parse(`[${text.slice(from, to)}${last ? text.charAt(to) : ']'}`)
    } catch {
      return undefined
    }
    // An empty group beside a comma would hide that the comma is one too many.
    if (group.length === 0 && !(last && items.length === 0)) return undefined
    for (const item of group) items.push(item)
    from = to + 1
    if (last) return { items, end: from }
  }
}

/** Finds the first comma between items after `CHARACTERS_AT_ONCE`, or else the end of the array. */
function endOfGroup(text: string, from: number): number {
  let depth = 0
  let inString = false
  for (let at = from; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === QUOTE) inString = !inString
    else if (inString) at += code === BACKSLASH ? 1 : 0
    else if (code === OPEN_LIST || code === OPEN_MAP) depth++
    else if ((code === CLOSE_LIST || code === CLOSE_MAP) && depth-- === 0) return at
    else if (code === COMMA && depth === 0 && at - from >= CHARACTERS_AT_ONCE) return at
  }
  return text.length
}

/** Whether `value` is a long array, or an object with one as a member. */
export function hasLongArray(value: unknown): value is object {
  return isLong(value) || (typeof value === 'object' && value !== null && Object.values(value).some(isLong))
}

/** Like `JSON.stringify` for plain data, but writes the long arrays in time slices. */
export async function stringifyInSlices(value: object, slicer: TimeSlicer): Promise<Buffer> {
  const pieces = Array.isArray(value) ? piecesOfArray(value) : piecesOfObject(value)
  return slicer.concat(await slicer.map(pieces, (piece) => Buffer.from(piece)))
}

function isLong(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.length > ITEMS_AT_ONCE
}

function* piecesOfArray(items: readonly unknown[]): Generator<string> {
  yield '['
  for (let at = 0; at < items.length; at += ITEMS_AT_ONCE)
    yield `${at === 0 ? '' : ','}${JSON.stringify(items.slice(at, at + ITEMS_AT_ONCE)).slice(1, -1)}`
  yield ']'
}

function* piecesOfObject(value: object): Generator<string> {
  yield '{'
  let comma = ''
  for (const [key, member] of Object.entries(value)) {
    const start = isLong(member) ? `${JSON.stringify(key)}:` : JSON.stringify({ [key]: member }).slice(1, -1)
    // JSON leaves out a member that is undefined.
    if (start === '') continue
    yield comma + start
    if (isLong(member)) yield* piecesOfArray(member)
    comma = ','
  }
  yield '}'
}
