import { setFlagsFromString } from 'node:v8'

/** V8 lets the heap grow to four times what is alive. That is too much where sources or lines come and go by the million. */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=40')
}

/** Lines wait to be sorted. While the young generation is small, each of them is copied twice and then promoted. */
export function growYoungHeapAtOnce(): void {
  setFlagsFromString('--semi-space-growth-factor=16')
}
