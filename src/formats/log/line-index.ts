import { loadWasm } from '../../lib/wasm.js'
import type { Block } from '../blocks.js'

interface Scanner {
  readonly memory: { readonly buffer: ArrayBuffer }
  readonly MAX_BYTES: { readonly value: number }
  readonly INPUT: { readonly value: number }
  readonly LINES: { readonly value: number }
  index(length: number): number
  isFull(): number
  forget(): void
}

const scanner = loadWasm<Scanner>('line-index')
const input = new Uint8Array(scanner.memory.buffer, scanner.INPUT.value, scanner.MAX_BYTES.value)
const lines = new Int32Array(scanner.memory.buffer, scanner.LINES.value, input.length * 2)
/** Source names, indexed by header number. */
const sources: (string | undefined)[] = []

/**
 * Returns two numbers for each line of a block: the line's end and its header. Lines share a header if they start the
 * same apart from the time of day (see wasm/line-index.ts). The result is valid until the next call.
 *
 * The header saves two pattern matches, a slice and a look-up per syslog line, which cost more than the checks do.
 */
export function indexLines({ bytes, text, literal }: Block): Int32Array {
  if (!literal || bytes.length > input.length) return withoutHeaders(text)
  if (scanner.isFull()) {
    scanner.forget()
    sources.length = 0
  }
  input.set(bytes)
  return lines.subarray(0, 2 * scanner.index(bytes.length))
}

export function sourceOfHeader(header: number): string | undefined {
  const number = header >> 8
  return number < sources.length ? sources[number] : undefined
}

/** Caches `source` for a header, if the `length` bytes that identify the source all lie within the header. */
export function cacheHeaderSource(header: number, length: number, source: string): void {
  if (length > (header & 0xff)) return
  const number = header >> 8
  while (sources.length < number) sources.push(undefined)
  sources[number] = source
}

function withoutHeaders(text: string): Int32Array {
  const found: number[] = []
  for (let start = 0; start < text.length; ) {
    const newline = text.indexOf('\n', start)
    const end = newline < 0 ? text.length : newline
    found.push(end, 0)
    start = end + 1
  }
  return Int32Array.from(found)
}
