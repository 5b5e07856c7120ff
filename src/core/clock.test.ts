import { afterEach, expect, test, vi } from 'vitest'
import { Intervals } from '../counting/intervals.js'
import { manualClock, SystemClock } from './clock.js'

afterEach(() => vi.useRealTimers())

test('a manual clock adds up exactly', () => {
  const clock = manualClock(10)
  for (let step = 0; step < 3; step++) clock.advance('100ms')
  expect(clock.now()).toBe(10.3)
})

test('when the system steps back an hour, time goes on from where it was', () => {
  const readings = [7_200_000, 3_600_000, 3_605_000]
  const clock = new SystemClock({ systemMilliseconds: () => readings.shift() })
  expect([clock.now(), clock.now(), clock.now()]).toEqual([7200, 7200, 7205])
})

test('outside a tight loop, every call asks the system', () => {
  let milliseconds = 0
  const clock = new SystemClock({ systemMilliseconds: () => milliseconds })
  for (let call = 0; call < 999; call++) clock.now()
  milliseconds = 5000
  expect(clock.now()).toBe(5)
})

test('in a tight loop, a reading serves at most 31 more calls, and none after the event loop turns', () => {
  vi.useFakeTimers()
  let milliseconds = 0
  const clock = new SystemClock({ systemMilliseconds: () => milliseconds })
  for (let call = 0; call <= 1000; call++) clock.now()
  milliseconds = 5000
  expect(Array.from({ length: 32 }, () => clock.now()).indexOf(5)).toBe(31)

  for (let call = 0; call < 1000; call++) clock.now()
  milliseconds = 9000
  expect(clock.now()).toBe(5)
  vi.runAllTimers()
  expect(clock.now()).toBe(9)
})

test('intervals end at exact multiples since the epoch', () => {
  const intervals = new Intervals(0.1)
  expect(intervals.advance(1767225600.05).count).toBe(0)
  for (let tenth = 1; tenth < 200; tenth++) {
    const boundary = (17672256000 + tenth) / 10
    expect(intervals.end).toBe(boundary)
    expect(intervals.advance(boundary - 0.000001).count).toBe(0)
    expect(intervals.advance(boundary).at(1)).toBe(boundary)
  }
})
