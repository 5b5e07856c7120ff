import fc from 'fast-check'
import { expect, test } from 'vitest'
import { manualClock } from '../../core/clock.js'
import { HashStore } from './hash-store.js'

/** Builds a hash that has the shingles of hash 0 at the `shared` positions, and unique shingles elsewhere. */
function hash(id, shared = []) {
  const shingles = Buffer.alloc(256)
  for (let at = 0; at < 32; at++) {
    const value = BigInt((shared.includes(at) ? 0 : id) * 32 + at + 1) * 0x9e3779b97f4a7c15n
    shingles.writeBigUInt64LE(BigInt.asUintN(64, value), 8 * at)
  }
  const digest = Buffer.alloc(64, 7)
  digest.writeUInt32LE(Math.imul(id, 2654435761) >>> 0)
  return { digest, shingles }
}

test('finds a hash by any 17 of its 32 shingles, and not by 16', async () => {
  const store = new HashStore(manualClock(1000))
  await store.add([hash(0), hash(5), hash(6)], 1, 10)
  const positions = Array.from({ length: 32 }, (_, at) => at)
  fc.assert(
    fc.property(fc.shuffledSubarray(positions, { minLength: 17, maxLength: 17 }), (shared) => {
      expect(store.find(hash(1, shared))).toMatchObject({ weight: 10, probability: 17 / 32 })
      expect(store.find(hash(1, shared.slice(1)))).toBeUndefined()
    }),
  )
  expect(store.find(hash(1, positions.slice(15)))).toBeDefined()
})

test('holds just what was added and not deleted, as it grows', async () => {
  const store = new HashStore(manualClock(1000))
  const all = Array.from({ length: 5000 }, (_, id) => hash(id))
  await store.add(all, 1, 1)
  await store.delete(all.filter((_, id) => id % 3 === 0))
  await store.add(all.slice(0, 30), 1, 1)
  const weights = all.map(({ shingles }) => store.find({ digest: Buffer.alloc(64), shingles })?.weight ?? 0)
  expect(weights).toEqual(all.map((_, id) => Number(id % 3 > 0) + Number(id < 30)))
  expect(store.count()).toBe(weights.filter(Boolean).length)
})

test('forgets a hash when it expires, counted from its last add', async () => {
  const clock = manualClock(1000)
  const store = new HashStore(clock)
  store.retention = { expire: 100, max_hashes: 10 }
  await store.add([hash(1), hash(2)], 1, 1)
  clock.advance(60)
  await store.add([hash(2)], 1, 1)
  clock.advance(60)
  expect([store.find(hash(1)), store.find(hash(2))?.weight]).toEqual([undefined, 2])
  await store.maintain()
  expect(store.count()).toBe(1)
})

test('refuses to learn past max_hashes', async () => {
  const store = new HashStore(manualClock(1000))
  store.retention = { expire: 0, max_hashes: 2 }
  await store.add([hash(1), hash(2)], 1, 1)
  await expect(store.add([hash(3)], 1, 1)).rejects.toThrow('max_hashes')
})
