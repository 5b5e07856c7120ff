// Computes the shingles of the words in TEXT, each of which ends with a space. src/similarity/shingler.ts is the
// caller.
import { mum, mumFinish, mumFold, mumGroup, mumStart, siphash, xxh3, xxh64 } from './hashes'

const COUNT: usize = 32
const LANES: usize = 128
const SPACE = 0x20

export const MAX_BYTES: usize = 4 * 1024 * 1024
/** 16 bytes for each shingle. */
export const KEYS = memory.data(512, 16)
/** 8 bytes for each shingle. */
export const SHINGLES = memory.data(256, 16)
/** For each lane, SKETCH holds a byte of its minimum 3-gram hash, and PLACES holds the index of that 3-gram. */
export const SKETCH = memory.data(128, 16)
export const PLACES = memory.data(512, 16)
const LEAST = memory.data(512, 16)
/** For each shingle, the hashes of the previous two words. */
const EARLIER = memory.data(512, 16)
export const TEXT = (__heap_base + 15) & ~15
/** Room for a word written three times, or for a 32-bit hash of each word. */
export const SCRATCH = TEXT + MAX_BYTES + 16
memory.grow(4 * 64 + 2)

function endOfWord(start: usize): usize {
  let at = start
  while (load<u8>(at) !== SPACE) at++
  return at
}

function lower(shingle: usize, value: u64): void {
  if (value < load<u64>(SHINGLES + 8 * shingle)) store<u64>(SHINGLES + 8 * shingle, value)
}

/**
 * Breakwater's own algorithm. Each 3-gram is hashed once with keyed SipHash. Every shingle and every sketch lane then
 * orders the hashes by its own keyed permutation, which is as private as hashing them 160 times. Returns the number of
 * 3-grams.
 */
export function trigrams(length: usize): u32 {
  memory.fill(SHINGLES, 0xff, 8 * COUNT)
  memory.fill(LEAST, 0xff, 4 * LANES)
  const grams = eachGram(length, addGram)
  for (let lane: usize = 0; lane < LANES; lane++) store<u8>(SKETCH + lane, load<u8>(LEAST + 4 * lane))
  return grams
}

function addGram(hash: u64, place: u32): void {
  for (let shingle: usize = 0; shingle < COUNT; shingle++) {
    const value = (hash ^ load<u64>(KEYS + 16 * shingle)) * 0x9e3779b97f4a7c15
    lower(shingle, (value ^ (value >> 32)) * (load<u64>(KEYS + 16 * shingle, 8) | 1))
  }
  sketch(hash, place)
}

/** Writes 32 bits of the keyed SipHash of each 3-gram to SCRATCH, in the order of the text, and returns their number. */
export function gramHashes(length: usize): u32 {
  return eachGram(length, listGram)
}

function listGram(hash: u64, place: u32): void {
  store<u32>(SCRATCH + 4 * place, u32(hash))
}

/** Passes the keyed SipHash and the index of each 3-gram to `visit`, and returns the number of 3-grams. */
function eachGram(length: usize, visit: (hash: u64, place: u32) => void): u32 {
  let first = TEXT
  let second = endOfWord(first) + 1
  let third = endOfWord(second) + 1
  let grams: u32 = 0
  for (; third < TEXT + length; grams++) {
    const end = endOfWord(third)
    visit(siphash(KEYS, first, end - first), grams)
    first = second
    second = third
    third = end + 1
  }
  return grams
}

export function hashText(length: usize): u32 {
  return u32(siphash(KEYS, TEXT, length))
}

function sketch(hash: u64, place: u32): void {
  const low = i32x4.splat(u32(hash))
  const high = i32x4.splat(u32(hash >> 32) | 1)
  const odd = i32x4.splat(0x9e3779b1)
  const places = i32x4.splat(place)
  for (let at: usize = 0; at < 4 * LANES; at += 16) {
    const mixed = i32x4.mul(v128.xor(low, v128.load(KEYS + at)), high)
    const value = i32x4.mul(v128.xor(mixed, i32x4.shr_u(mixed, 15)), odd)
    const least = v128.load(LEAST + at)
    v128.store(PLACES + at, v128.bitselect(places, v128.load(PLACES + at), i32x4.lt_u(value, least)))
    v128.store(LEAST + at, i32x4.min_u(value, least))
  }
}

const SIPHASH = 0
const MUMHASH = 1
const XXHASH = 2

/**
 * Rspamd's algorithms, over the first `words` words. The SipHash variant hashes each word alone; the others mix in the
 * previous two words.
 */
export function rspamd(algorithm: i32, words: u32): void {
  memory.fill(SHINGLES, 0xff, 8 * COUNT)
  memory.fill(EARLIER, 0, 16 * COUNT)
  let at = TEXT
  for (let word: u32 = 0; word < words; word++) {
    const length = endOfWord(at) - at
    if (algorithm === SIPHASH) {
      for (let copy: usize = 0; copy < 3; copy++) memory.copy(SCRATCH + copy * length, at, length)
      for (let shingle: usize = 0; shingle < COUNT; shingle++)
        lower(shingle, siphash(KEYS + 16 * shingle, SCRATCH, 3 * length))
    } else {
      slide(algorithm, at, length)
    }
    at += length + 1
  }
}

function slide(algorithm: i32, at: usize, length: usize): void {
  const short = algorithm === MUMHASH && length <= 32
  const group = short ? mumGroup(at, length) : 0
  for (let shingle: usize = 0; shingle < COUNT; shingle++) {
    const seed = load<u64>(KEYS + 16 * shingle)
    const hash = short ? mumFinish(mumStart(seed, length) ^ group) : hashOf(algorithm, seed, at, length)
    const earlier = EARLIER + 16 * shingle
    lower(shingle, hash ^ (load<u64>(earlier) >> 8) ^ (load<u64>(earlier, 8) >> 16))
    store<u64>(earlier, load<u64>(earlier), 8)
    store<u64>(earlier, hash)
  }
}

function hashOf(algorithm: i32, seed: u64, at: usize, length: usize): u64 {
  if (algorithm === MUMHASH) return mum(seed, at, length)
  return algorithm === XXHASH ? xxh64(seed, at, length) : xxh3(seed, at, length)
}

/** Returns the seed with which Rspamd samples a long text, from the `count` 8-byte pieces in TEXT. */
export function thinningSeed(count: usize): u64 {
  let state: u64 = 0
  for (let at = TEXT; at < TEXT + 8 * count; at += 8)
    state = mumFold(state, 0x2e0bb864e9ea7df5) ^ mumFold(load<u64>(at), 0xcdb32970830fcaa1)
  return mumFinish(state)
}
