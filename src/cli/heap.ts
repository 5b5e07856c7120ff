import { setFlagsFromString } from 'node:v8'

/**
 * By default V8 lets the heap grow to four times the live data, which is too much with millions of short-lived sources
 * or lines.
 */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=40')
}

/**
 * Grows V8's young generation quickly. While it is small, every line that waits to be sorted is copied twice and then
 * promoted.
 */
export function growYoungHeapAtOnce(): void {
  setFlagsFromString('--semi-space-growth-factor=16')
}
