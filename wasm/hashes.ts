// 64-bit hash functions, each written from its published description. All may read 7 bytes past their input.

function tail(at: usize, length: usize): u64 {
  return length === 0 ? 0 : load<u64>(at) & (u64.MAX_VALUE >> (64 - 8 * u64(length)))
}

/** The upper half of the 128-bit product. */
function upper(a: u64, b: u64): u64 {
  const cross = (a >> 32) * u64(u32(b)) + ((u64(u32(a)) * u64(u32(b))) >> 32)
  return (a >> 32) * (b >> 32) + (cross >> 32) + ((u64(u32(a)) * (b >> 32) + u64(u32(cross))) >> 32)
}

/** SipHash-2-4, keyed with the 16 bytes at `key`. */
export function siphash(key: usize, at: usize, length: usize): u64 {
  let v0 = load<u64>(key) ^ 0x736f6d6570736575
  let v1 = load<u64>(key, 8) ^ 0x646f72616e646f6d
  let v2 = load<u64>(key) ^ 0x6c7967656e657261
  let v3 = load<u64>(key, 8) ^ 0x7465646279746573
  const whole = length & ~7
  for (let offset: usize = 0; offset <= whole + 8; offset += 8) {
    const last = offset > whole
    let word: u64 = 0
    if (last) v2 ^= 0xff
    else word = offset < whole ? load<u64>(at + offset) : tail(at + whole, length & 7) | (u64(length) << 56)
    v3 ^= word
    for (let round = last ? 4 : 2; round > 0; round--) {
      v0 += v1
      v2 += v3
      v1 = rotl<u64>(v1, 13) ^ v0
      v3 = rotl<u64>(v3, 16) ^ v2
      v0 = rotl<u64>(v0, 32) + v3
      v2 += v1
      v1 = rotl<u64>(v1, 17) ^ v2
      v3 = rotl<u64>(v3, 21) ^ v0
      v2 = rotl<u64>(v2, 32)
    }
    v0 ^= word
  }
  return v0 ^ v1 ^ v2 ^ v3
}

const MUM_PRIMES = memory.data<u64>([0x9ebdcae10d981691, 0x32b9b9b97a27ac7d, 0x29b5584d83d35bbd, 0x4b04e0e61401255f])
const MUM_TAIL: u64 = 0xaf47d47c99b1461b

export function mumFold(a: u64, b: u64): u64 {
  return upper(a, b) + a * b
}

export function mumFinish(state: u64): u64 {
  const mixed = state ^ mumFold(state, 0xa9a7ae7ceff79f3f)
  return mixed ^ mumFold(mixed, MUM_TAIL)
}

export function mumStart(seed: u64, length: usize): u64 {
  return mumFold(seed + u64(length), 0xc42b5e2e6480b23b)
}

/** Returns the contribution of up to 32 bytes to the state, which does not depend on the seed. */
export function mumGroup(at: usize, length: usize): u64 {
  const whole = length & ~7
  let sum = mumFold(tail(at + whole, length & 7), MUM_TAIL)
  for (let offset: usize = 0; offset < whole; offset += 8)
    sum ^= mumFold(load<u64>(at + offset), load<u64>(MUM_PRIMES + offset))
  return sum
}

export function mum(seed: u64, at: usize, length: usize): u64 {
  let state = mumStart(seed, length)
  let offset: usize = 0
  for (; length - offset > 32; offset += 32) state = mumFold(state ^ mumGroup(at + offset, 32), 0x7b51ec3d22f7096f)
  return mumFinish(state ^ mumGroup(at + offset, length - offset))
}

const P1: u64 = 0x9e3779b185ebca87
const P2: u64 = 0xc2b2ae3d27d4eb4f
const P3: u64 = 0x165667b19e3779f9
const P4: u64 = 0x85ebca77c2b2ae63
const P5: u64 = 0x27d4eb2f165667c5
const LANES = memory.data(64, 8)

function xxRound(sum: u64, lane: u64): u64 {
  return rotl<u64>(sum + lane * P2, 31) * P1
}

function xxAvalanche(value: u64): u64 {
  let hash = (value ^ (value >> 33)) * P2
  hash = (hash ^ (hash >> 29)) * P3
  return hash ^ (hash >> 32)
}

export function xxh64(seed: u64, start: usize, length: usize): u64 {
  const end = start + length
  let at = start
  let hash = seed + P5
  if (length >= 32) {
    let a = seed + P1 + P2
    let b = seed + P2
    let c = seed
    let d = seed - P1
    for (; at + 32 <= end; at += 32) {
      a = xxRound(a, load<u64>(at))
      b = xxRound(b, load<u64>(at, 8))
      c = xxRound(c, load<u64>(at, 16))
      d = xxRound(d, load<u64>(at, 24))
    }
    hash = rotl<u64>(a, 1) + rotl<u64>(b, 7) + rotl<u64>(c, 12) + rotl<u64>(d, 18)
    hash = (hash ^ xxRound(0, a)) * P1 + P4
    hash = (hash ^ xxRound(0, b)) * P1 + P4
    hash = (hash ^ xxRound(0, c)) * P1 + P4
    hash = (hash ^ xxRound(0, d)) * P1 + P4
  }
  hash += u64(length)
  for (; at + 8 <= end; at += 8) hash = rotl<u64>(hash ^ xxRound(0, load<u64>(at)), 27) * P1 + P4
  for (; at + 4 <= end; at += 4) hash = rotl<u64>(hash ^ (u64(load<u32>(at)) * P1), 23) * P2 + P3
  for (; at < end; at++) hash = rotl<u64>(hash ^ (u64(load<u8>(at)) * P5), 11) * P1
  return xxAvalanche(hash)
}

/** XXH3's default secret, as big-endian words. */
const SECRET_WORDS = memory.data<u64>([
  0xb8fe6c3923a44bbe, 0x7c01812cf721ad1c, 0xded46de9839097db, 0x7240a4a4b7b3671f, 0xcb79e64eccc0e578,
  0x825ad07dccff7221, 0xb8084674f743248e, 0xe03590e6813a264c, 0x3c2852bb91c300cb, 0x88d0658b1b532ea3,
  0x71644897a20df94e, 0x3819ef46a9deacd8, 0xa8fa763fe39c343f, 0xf9dcbbc7c70b4f1d, 0x8a51e04bcdb45931,
  0xc89f7ec9d9787364, 0xeac5ac8334d3ebc3, 0xc581a0fffa1363eb, 0x170ddd51b7f0da49, 0xd316552629d4689e,
  0x2b16be587d47a1fc, 0x8ff8b8d17ad031ce, 0x45cb3a8f95160428, 0xafd7fbcabb4b407e,
])
const SECRET = memory.data(192, 8)
const SEEDED_SECRET = memory.data(192, 8)
for (let at: usize = 0; at < 192; at += 8) store<u64>(SECRET + at, bswap<u64>(load<u64>(SECRET_WORDS + at)))

function secret(offset: usize): u64 {
  return load<u64>(SECRET + offset)
}

function xorFold(a: u64, b: u64): u64 {
  return upper(a, b) ^ (a * b)
}

function xxh3Avalanche(value: u64): u64 {
  const hash = (value ^ (value >> 37)) * 0x165667919e3779f9
  return hash ^ (hash >> 32)
}

function mix16(at: usize, offset: usize, seed: u64): u64 {
  return xorFold(load<u64>(at) ^ (secret(offset) + seed), load<u64>(at, 8) ^ (secret(offset + 8) - seed))
}

/** 64-bit XXH3. The input must have at least one byte. */
export function xxh3(seed: u64, at: usize, length: usize): u64 {
  if (length <= 16) return xxh3Short(seed, at, length)
  if (length > 240) return xxh3Long(seed, at, length)
  let hash = u64(length) * P1
  if (length <= 128) {
    for (let step: usize = 0; step * 32 < length; step++)
      hash += mix16(at + 16 * step, 32 * step, seed) + mix16(at + length - 16 * (step + 1), 32 * step + 16, seed)
    return xxh3Avalanche(hash)
  }
  for (let offset: usize = 0; offset < 128; offset += 16) hash += mix16(at + offset, offset, seed)
  hash = xxh3Avalanche(hash)
  for (let offset: usize = 128; offset + 16 <= length; offset += 16) hash += mix16(at + offset, offset - 125, seed)
  return xxh3Avalanche(hash + mix16(at + length - 16, 119, seed))
}

function xxh3Short(seed: u64, at: usize, length: usize): u64 {
  if (length <= 3) {
    const bytes = (u32(load<u8>(at)) << 16) | (u32(load<u8>(at + (length >> 1))) << 24) | u32(load<u8>(at + length - 1))
    return xxAvalanche(u64(bytes | (u32(length) << 8)) ^ (u64(u32(secret(0)) ^ u32(secret(4))) + seed))
  }
  if (length <= 8) {
    const key = (secret(8) ^ secret(16)) - (seed ^ (u64(bswap<u32>(u32(seed))) << 32))
    let hash = (u64(load<u32>(at + length - 4)) + (u64(load<u32>(at)) << 32)) ^ key
    hash = (hash ^ rotl<u64>(hash, 49) ^ rotl<u64>(hash, 24)) * 0x9fb21c651e98df25
    hash = (hash ^ ((hash >> 35) + u64(length))) * 0x9fb21c651e98df25
    return hash ^ (hash >> 28)
  }
  const low = load<u64>(at) ^ ((secret(24) ^ secret(32)) + seed)
  const high = load<u64>(at + length - 8) ^ ((secret(40) ^ secret(48)) - seed)
  return xxh3Avalanche(u64(length) + bswap<u64>(low) + high + xorFold(low, high))
}

const FIRST_LANES = memory.data<u64>([0xc2b2ae3d, P1, P2, P3, P4, 0x85ebca77, P5, 0x9e3779b1])

function xxh3Stripe(at: usize, key: usize): void {
  for (let lane: usize = 0; lane < 64; lane += 8) {
    const value = load<u64>(at + lane)
    const keyed = value ^ load<u64>(key + lane)
    store<u64>(LANES + (lane ^ 8), load<u64>(LANES + (lane ^ 8)) + value)
    store<u64>(LANES + lane, load<u64>(LANES + lane) + u64(u32(keyed)) * (keyed >> 32))
  }
}

function xxh3Long(seed: u64, at: usize, length: usize): u64 {
  const key = SEEDED_SECRET
  for (let offset: usize = 0; offset < 192; offset += 8)
    store<u64>(key + offset, offset & 8 ? secret(offset) - seed : secret(offset) + seed)
  memory.copy(LANES, FIRST_LANES, 64)
  for (let stripe: usize = 0; stripe < (length - 1) / 64; stripe++) {
    xxh3Stripe(at + 64 * stripe, key + 8 * (stripe & 15))
    if ((stripe & 15) < 15) continue
    for (let lane: usize = 0; lane < 64; lane += 8) {
      const sum = load<u64>(LANES + lane)
      store<u64>(LANES + lane, (sum ^ (sum >> 47) ^ load<u64>(key + 128 + lane)) * 0x9e3779b1)
    }
  }
  xxh3Stripe(at + length - 64, key + 121)
  let hash = u64(length) * P1
  for (let lane: usize = 0; lane < 64; lane += 16)
    hash += xorFold(
      load<u64>(LANES + lane) ^ load<u64>(key + 11 + lane),
      load<u64>(LANES + lane, 8) ^ load<u64>(key + 19 + lane),
    )
  return xxh3Avalanche(hash)
}
