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
/** By the number of a header. */
const sources: (string | undefined)[] = []

/**
 * Two numbers for each line of a block: where it ends, and its header, which stands for all the lines that
 * start alike but for their clock time (see wasm/line-index.ts). Both are valid until the next call.
 *
 * It spares a syslog line two patterns, a slice and a look-up, which together cost more than judging it.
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

/** Remembers that a line's first `length` bytes name `source`, if they all lie within its header. */
export function learnHeader(header: number, length: number, source: string): void {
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
