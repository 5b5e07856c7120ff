// AssemblyScript. Finds the lines of a block 16 bytes at a time, and assigns the same number to equal headers.
//
// A header is the start of a line: through its time of day, then through the first `[`, the first `: ` or two more
// words. The digits of the time are ignored. This file knows nothing else about syslog: src/formats/log/syslog.ts
// parses the first line with each number, and decides what the number means.

export const MAX_BYTES: i32 = 131_072
const MAX_HEADERS: i32 = 32_768
const LONGEST_HEADER: i32 = 240
const SLOTS: i32 = 4 * MAX_HEADERS
const PROBES: i32 = 8
const STORE_BYTES: i32 = 96 * MAX_HEADERS

/** The caller's bytes, with padding so that reads can run past their end. */
export const INPUT: usize = memory.data(MAX_BYTES + 32, 16)
/** Two i32 values for each line: its end, and its header's number × 256 + length (0 if it has no header). */
export const LINES: usize = memory.data(MAX_BYTES * 8, 16)
/** A hash table of pointers to entries in STORE. */
const TABLE: usize = memory.data(SLOTS * 4, 16)
/** An entry is a header's length and number, padded to 16 bytes, and then the header. */
const STORE: usize = memory.data(STORE_BYTES + LONGEST_HEADER + 32, 16)

let storeEnd: usize = STORE
let headers: i32 = 0

/** Indexes the first `length` bytes of INPUT, and returns the number of lines. */
export function index(length: i32): i32 {
  const end = INPUT + length
  let count = 0
  for (let start = INPUT; start < end; count++) {
    const lineEnd = find(0x0a, start, end)
    store<i32>(LINES + count * 8, <i32>(lineEnd - INPUT))
    store<i32>(LINES + count * 8 + 4, headerOf(start, lineEnd))
    start = lineEnd + 1
  }
  return count
}

export function isFull(): bool {
  return headers === MAX_HEADERS || storeEnd >= STORE + STORE_BYTES
}

/** Clears all headers, so that numbering restarts from 1. */
export function forget(): void {
  memory.fill(TABLE, 0, SLOTS * 4)
  storeEnd = STORE
  headers = 0
}

function headerOf(start: usize, lineEnd: usize): i32 {
  const limit = min(lineEnd, start + LONGEST_HEADER)
  const colon = find(0x3a, start, limit)
  const clockEnd = find(0x20, colon, limit)
  const last = lastOfHeader(clockEnd + 1, limit)
  if (last >= limit || colon < start + 2) return 0

  // The header is written where a new entry would go, so that keeping it only requires advancing storeEnd.
  const length = <i32>(last + 1 - start)
  const clockFrom = i8x16.splat(<i8>(colon - 2 - start))
  const clockTo = i8x16.splat(<i8>(clockEnd - start))
  let places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
  let hash: u64 = 0
  for (let at = 0; at < length; at += 16) {
    const bytes = v128.load(start + at)
    const digits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x30)), i8x16.splat(10))
    const inClock = v128.and(i8x16.ge_u(places, clockFrom), i8x16.lt_u(places, clockTo))
    const masked = v128.bitselect(i8x16.splat(0x30), bytes, v128.and(digits, inClock))
    const piece = v128.and(masked, i8x16.lt_u(places, i8x16.splat(<i8>length)))
    v128.store(storeEnd + 16 + at, piece)
    hash = mix(mix(hash, i64x2.extract_lane(piece, 0)), i64x2.extract_lane(piece, 1))
    places = i8x16.add(places, i8x16.splat(16))
  }
  const number = numberOfNewest(<i32>(hash >> 40), length)
  return number === 0 ? 0 : (number << 8) | length
}

/** Returns the header's number, or 0 if the store is full or too many collide. For 0, the caller parses the line. */
function numberOfNewest(hash: i32, length: i32): i32 {
  for (let probe = 0; probe < PROBES; probe++) {
    const slot = TABLE + ((hash + probe) & (SLOTS - 1)) * 4
    const entry = load<usize>(slot)
    if (entry === 0) {
      if (isFull()) return 0
      store<usize>(slot, storeEnd)
      store<i32>(storeEnd, length)
      store<i32>(storeEnd + 4, ++headers)
      storeEnd += 16 + ((length + 15) & ~15)
      return headers
    }
    if (load<i32>(entry) === length && equal(entry + 16, storeEnd + 16, length)) return load<i32>(entry + 4)
  }
  return 0
}

function lastOfHeader(from: usize, limit: usize): usize {
  const secondSpace = find(0x20, find(0x20, from, limit) + 1, limit)
  for (let at = from; at < secondSpace; at += 16) {
    const found = matches(at, 0x5b) | (matches(at, 0x20) & matches(at - 1, 0x3a))
    if (found !== 0) return min(at + ctz(found), secondSpace)
  }
  return secondSpace
}

/** Returns the address of the first `byte`, or `limit` if there is none. */
function find(byte: i8, from: usize, limit: usize): usize {
  for (let at = from; at < limit; at += 16) {
    const found = matches(at, byte)
    if (found !== 0) return min(at + ctz(found), limit)
  }
  return limit
}

/** Returns a mask with a bit set for each of the 16 bytes at `at` that equals `byte`. */
function matches(at: usize, byte: i8): i32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(byte)))
}

function equal(a: usize, b: usize, length: i32): bool {
  for (let at = 0; at < length; at += 16)
    if (v128.any_true(v128.xor(v128.load(a + at), v128.load(b + at)))) return false
  return true
}

function mix(hash: u64, word: u64): u64 {
  return (rotr(hash, 29) ^ word) * (((<u64>0x9e3779b9) << 32) | 0x7f4a7c15)
}
