import { expect, test } from 'vitest'
import { CopiedLog } from './new-file.js'

const NOW = 1_800_000_000

function countedOf(times) {
  const log = new CopiedLog()
  return times.filter((time) => log.counts({ time }, NOW)).length
}

test.each([0, -86_400, 7200])('of a calm log that ends %i seconds from now, a few seconds are counted', (end) => {
  const tenMinutes = Array.from({ length: 60_000 }, (_, index) => NOW + end - 600 + Math.floor(index / 100))
  expect(countedOf(tenMinutes)).toBeLessThanOrEqual(300)
})

test.each([
  ['that spans two seconds', (index) => NOW - (index < 10 ? 2 : 1)],
  ['in another time zone', () => NOW - 3600],
  ['without timestamps', () => undefined],
])('a burst %s is counted whole', (_, timeOf) => {
  expect(countedOf(Array.from({ length: 5000 }, (_, index) => timeOf(index)))).toBe(5000)
})
