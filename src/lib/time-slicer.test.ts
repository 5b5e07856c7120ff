import fc from 'fast-check'
import { expect, test } from 'vitest'
import { times } from '../../test/support/logs.js'
import { workClock } from '../../test/support/work-clock.js'
import { TimeSlicer } from './time-slicer.js'

const steps = (count) => times(count, String)

test('many long jobs together take no longer turns than one', async () => {
  const clock = workClock()
  await Promise.all(times(20, () => new TimeSlicer().forEach(steps(40), () => clock.work(0.25))))
  expect([...clock.turns.values()].reduce((sum, each) => sum + each)).toBe(200)
  expect(clock.longestTurn()).toBeLessThanOrEqual(4)
})

test('a slicer with a hundred callers gets no more time than a slicer with one', async () => {
  const clock = workClock()
  const crowded = new TimeSlicer()
  let served = 0
  const crowd = times(100, () =>
    crowded.run(() => {
      clock.work(1)
      served++
    }),
  )
  await new TimeSlicer().forEach(steps(20), () => clock.work(1))
  expect(served).toBeGreaterThanOrEqual(18)
  expect(served).toBeLessThanOrEqual(24)
  await Promise.all(crowd)
})

test('work that cannot be divided leaves a plain UDP socket enough turns for 100,000 datagrams a second', async () => {
  const clock = workClock()
  const slicer = new TimeSlicer()
  await Promise.all(times(9, () => slicer.run(() => clock.work(10))))
  expect(clock.longestTurn()).toBe(10)
  // The last job has not yet been followed by its free turns.
  expect((32 * clock.turn) / 0.08).toBeGreaterThanOrEqual(100_000)
})

test.each([
  [0.5, 0.45],
  [15, 0.2],
])('beside a flood that takes %f ms of each turn, a job gets at least %f of the time', async (flood, share) => {
  const clock = workClock()
  clock.onTurn = () => clock.work(flood)
  const start = performance.now()
  await new TimeSlicer().forEach(steps(800), () => clock.work(0.25))
  const got = 200 / (performance.now() - start)
  expect(got).toBeGreaterThanOrEqual(share)
  expect(got).toBeLessThanOrEqual(0.55)
})

test('a small job starts at once', async () => {
  const clock = workClock()
  const { turn } = clock
  await new TimeSlicer().forEach(steps(10), () => clock.work(0.1))
  expect(clock.turn).toBe(turn)
})

test('a job that throws fails alone', async () => {
  const clock = workClock()
  const slicer = new TimeSlicer()
  const job = (failAt) =>
    slicer.map(steps(10), (_, index) => {
      clock.work(1)
      if (index === failAt) throw new Error('broken')
      return index
    })
  const [failed, done] = await Promise.allSettled([job(5), job(-1)])
  expect([failed.reason.message, done.value]).toEqual(['broken', times(10, (index) => index)])
})

test('sorting pauses, and gives the order of the built-in stable sort', async () => {
  const clock = workClock()
  const byKey = (a, b) => a.key - b.key
  await fc.assert(
    fc.asyncProperty(fc.nat(6000), fc.integer({ min: 1, max: 5000 }), async (length, keys) => {
      const items = times(length, (index) => ({ index, key: (index * 7919) % keys }))
      const sorted = await new TimeSlicer().toSorted(items, (a, b) => {
        clock.work(1 / 4096)
        return byKey(a, b)
      })
      expect(sorted.map(({ index }) => index).join()).toBe(
        items
          .toSorted(byKey)
          .map(({ index }) => index)
          .join(),
      )
    }),
    { numRuns: 25 },
  )
  expect(clock.longestTurn()).toBeLessThanOrEqual(8)
})
