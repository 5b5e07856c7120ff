import fc from 'fast-check'
import { expect, test } from 'vitest'
import { formatDuration, parseDuration, parseSize } from './units.js'

test.each([
  [60, 60],
  ['60', 60],
  ['500ms', 0.5],
  ['1.5s', 1.5],
  ['1m', 60],
  ['2M', 120],
  ['1m30s', 90],
  ['1h 30m', 5400],
  ['10 minutes', 600],
  ['30d', 2_592_000],
  ['1w', 604_800],
  ['2000us', 0.002],
])('the duration %s is %d seconds', (text, seconds) => {
  expect(parseDuration(text)).toBe(seconds)
})

test.each(['', 's', '5x', '-5s', -1, '5s5', '1,5s', Number.NaN, Number.POSITIVE_INFINITY])(
  '%j is no duration',
  (text) => {
    expect(() => parseDuration(text)).toThrow('is not a duration')
  },
)

test('a formatted duration reads back the same', () => {
  fc.assert(fc.property(fc.nat(), (ms) => Math.round(parseDuration(formatDuration(ms / 1000)) * 1000) === ms))
})

test.each([
  [4096, 4096],
  [-1, -1],
  ['512kB', 512_000],
  ['1.5 MB', 1_500_000],
  ['10MiB', 10_485_760],
  ['1g', 1e9],
])('the size %s is %d bytes', (text, bytes) => {
  expect(parseSize(text)).toBe(bytes)
})

test.each(['', 'MB', '10 apples', 1.5])('%j is no size', (text) => {
  expect(() => parseSize(text)).toThrow('is not a size')
})
