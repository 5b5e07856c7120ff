import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createCounters, manualClock } from '../index.js'
import { CounterTable, MAX_EXPIRIES } from './counter-table.js'

test('they agree with a list of raises, also across a save', () => {
  const operation = fc.record({
    op: fc.constantFrom('raise', 'raise', 'raise', 'lower', 'reset', 'restart'),
    category: fc.constantFrom('a', 'b'),
    key: fc.constantFrom(1, '1', '\u00001', null),
    seconds: fc.constantFrom(0, 0.5, 3, 10),
    wait: fc.constantFrom(0, 0, 0.5, 3),
  })
  fc.assert(
    fc.property(fc.array(operation, { minLength: 30, maxLength: 80 }), (operations) => {
      const clock = manualClock()
      let counters = createCounters({ clock })
      const models = new Map()
      for (const { op, category, key, seconds, wait } of operations) {
        clock.advance(wait)
        const now = clock.now()
        const name = JSON.stringify([category, key])
        let { ends, grace } = models.get(name) ?? { ends: [], grace: 0 }
        ends = ends.filter((end) => end > now).sort((a, b) => a - b)
        if (op === 'raise' && now >= grace) ends.push(seconds ? now + seconds : 1e9)
        if (op === 'lower') ends.shift()
        if (op === 'reset') [ends, grace] = [[], now + seconds]
        models.set(name, { ends, grace })
        if (op === 'restart') counters = createCounters({ clock, saved: JSON.parse(JSON.stringify(counters.save())) })
        const call = counters[op] ?? counters.get
        expect(call(category, key, { keepSeconds: seconds, graceSeconds: seconds })).toBe(ends.length)
      }
    }),
  )
})

test('a stream of new keys cleans up after itself, and so does silence', () => {
  const table = new CounterTable()
  for (let second = 0; second < 50_000; second++) table.raise('c', `key ${second}`, second, second + 100)
  expect(table.size).toBeLessThan(400)
  table.clean(60_000, 1)
  expect(table.size).toBe(0)
})

test('past max_keys the lowest go, and a high count and a grace stay', () => {
  const counters = createCounters({ clock: manualClock(), max_keys: 100 })
  for (let raise = 0; raise < 4; raise++) counters.raise('c', 'nearly')
  counters.reset('c', 'friend', { graceSeconds: '1h' })
  for (let key = 0; key < 1000; key++) counters.raise('c', key)
  expect(counters.save().length).toBeLessThanOrEqual(100)
  expect([counters.raise('c', 'nearly'), counters.raise('c', 'friend')]).toEqual([5, 0])
})

test('a flood on one key takes bounded memory, and is never counted too high', () => {
  const table = new CounterTable()
  table.raise('c', 'k', 0)
  let value = 0
  for (let raise = 0; raise < 100_000; raise++) value = table.raise('c', 'k', raise / 100, raise / 100 + 600.005)
  expect([...table.save()][0].raises.length).toBeLessThanOrEqual(2 * MAX_EXPIRIES)
  expect(value).toBeLessThanOrEqual(60_002)
  expect(value).toBeGreaterThan(59_900)
  expect(table.get('c', 'k', 1e6)).toBe(1)
})

test('a wrong duration or a wrong saved state is refused', () => {
  expect(() => createCounters().raise('c', 'k', { keepSeconds: -1 })).toThrow('is not a duration')
  expect(() => createCounters({ saved: [{ category: 'c', key: 'k', raises: [1] }] })).toThrow('saved[0].raises')
})
