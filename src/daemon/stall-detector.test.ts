import { expect, test } from 'vitest'
import { StallDetector } from './stall-detector.js'

function createDetector() {
  const stallDetector = new StallDetector()
  return (hours, received, matched) => {
    const inputs = [
      { name: 'file auth.log', received },
      { name: 'http', received: 0 },
    ]
    const checks = matched === undefined ? [] : [{ name: 'sshd', read: received, matched }]
    return [...stallDetector.warnings(inputs, checks, hours * 3600).values()]
  }
}

test('an input that falls silent gets a warning, but only where a check depends on it', () => {
  const [warningsAt, plain] = [createDetector(), createDetector()]
  expect([warningsAt(0, 5, 1), warningsAt(5.9, 5, 1), warningsAt(6, 5, 1), warningsAt(7, 6, 2)]).toEqual([
    [],
    [],
    ['file auth.log has been silent for 6h'],
    [],
  ])
  expect([plain(0, 5), plain(99, 5)]).toEqual([[], []])
})

test('so does a check that never matched, or has stopped matching', () => {
  const warningsAt = createDetector()
  expect([
    warningsAt(0, 99, 0),
    warningsAt(0, 100, 0),
    warningsAt(1, 101, 1),
    warningsAt(6, 900, 1),
    warningsAt(7, 901, 1),
  ]).toEqual([
    [],
    ['sshd has read 100 lines and matched none; is this the right log?'],
    [],
    [],
    ['sshd has read 800 lines in 6h and matched none; is this the right log?'],
  ])
})
