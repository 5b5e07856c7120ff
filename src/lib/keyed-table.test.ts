import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { KeyedTable, keyOf, MAX_KEY_LENGTH, memoized, PINNED } from './keyed-table.js'

const byValue = (capacity) => new KeyedTable(capacity, (weight) => weight)

test('a full table evicts the lightest quarter, oldest first', () => {
  const table = byValue(8)
  for (const [index, weight] of [5, 2, 2, 9, 2, 1, 7, 3].entries()) table.add(`k${index}`, weight)
  table.add('new', 0)
  expect([...table].map(([key]) => key)).toEqual(['k0', 'k2', 'k3', 'k4', 'k6', 'k7', 'new'])
  expect(table.evicted).toBe(2)
})

test('it stays within its capacity, keeps what is pinned, and counts the rest', () => {
  const weights = fc.array(fc.oneof(fc.nat(5), fc.constant(PINNED)), { maxLength: 200, size: 'max' })
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 30 }), weights, (capacity, list) => {
      const table = byValue(capacity)
      const pinned = list.flatMap((weight, index) => (table.add(`k${index}`, weight) === PINNED ? `k${index}` : []))
      expect(table.size).toBeLessThanOrEqual(capacity)
      expect(table.size + table.evicted + table.refused).toBe(list.length)
      expect(pinned.filter((key) => table.get(key) !== PINNED)).toEqual([])
    }),
  )
})

test('a table full of pinned entries is not weighed again for every new key', () => {
  const weigh = vi.fn(() => PINNED)
  const table = new KeyedTable(1000, weigh)
  for (let key = 0; key < 2000; key++) table.add(`k${key}`, {})
  expect(table.refused).toBe(1000)
  expect(weigh).toHaveBeenCalledTimes(4000)
})

test('going through a table ends, however fast it gains keys', () => {
  const table = byValue(1000)
  for (const key of ['a', 'b']) table.add(key, 0)
  const met = []
  for (const [key] of table.select()) {
    met.push(key)
    table.add(`${key}+`, 0)
  }
  expect(met).toEqual(['a', 'b'])
})

test('long keys are bounded and stay apart', () => {
  const [a, b] = ['a', 'b'].map((end) => 'x'.repeat(100_000) + end)
  const table = byValue(10)
  table.add(a, 1)
  table.add(b, 2)
  expect([table.get(a), table.get(b), table.get(keyOf(a))]).toEqual([1, 2, 1])
  expect([...table].map(([key]) => key.length)).toEqual([MAX_KEY_LENGTH, MAX_KEY_LENGTH])
})

test('a memoized function runs once for a key, even when its answer is nothing', () => {
  const compute = vi.fn(() => undefined)
  const ask = memoized(compute)
  for (const key of ['a', 'b', 'a']) ask(key)
  expect(compute.mock.calls).toEqual([['a'], ['b']])
})
