import fc from 'fast-check'
import { expect, test } from 'vitest'
import { times } from '../../test/support/logs.js'
import { parseInSlices, readArray, stringifyInSlices } from './sliced-json.js'
import { TimeSlicer } from './time-slicer.js'

const slicer = new TimeSlicer()
/** An item that fills a group, so that the next comma starts another. */
const LONG = JSON.stringify('x'.repeat(70_000))

async function outcomeOf(parse) {
  try {
    return JSON.stringify(await parse())
  } catch (error) {
    return error.message
  }
}

test('any text gives the value or the error that JSON.parse gives', async () => {
  const item = fc.oneof(
    fc.constant(LONG),
    fc.constantFrom('"],\\"[{"', '"\\\\"', `[${LONG},1]`),
    fc.json({ maxDepth: 2 }),
  )
  const damage = fc.constantFrom('', '', '', ' ', ',', ']', '[', '}', '"', '\\', '\u00a0')
  const text = fc
    .tuple(damage, fc.array(fc.tuple(item, fc.oneof({ weight: 8, arbitrary: fc.constant('') }, damage))), damage)
    .map(([before, items, after]) => `${before}[${items.map((parts) => parts.join('')).join()}]${after}`)
  const examples = [`[${LONG},]`, `[${LONG},,1]`, `[${LONG}}`, `[${LONG}`, `[${LONG},`, `[${' '.repeat(70_000)},1]`]
  await fc.assert(
    fc.asyncProperty(text, async (json) => {
      expect(await outcomeOf(() => parseInSlices(json, slicer))).toBe(await outcomeOf(() => JSON.parse(json)))
    }),
    { numRuns: 60, examples: examples.map((each) => [each]) },
  )
})

test('an array is read in groups, whatever its strings contain', () => {
  const json = JSON.stringify(times(20_000, () => ({ data: '"}],[{\\', list: [1, 2] })))
  expect([...readArray(json, 0)].length).toBe(Math.floor(json.length / 65_536))
})

test('long arrays are written as JSON.stringify writes them', async () => {
  const list = fc
    .tuple(fc.nat(700), fc.jsonValue({ maxDepth: 1 }))
    .map(([length, value]) => times(length, (index) => [index, value]))
  const value = fc.oneof(
    list,
    fc.dictionary(fc.string(), fc.oneof(list, fc.constant(undefined), fc.jsonValue({ maxDepth: 1 })), { maxKeys: 4 }),
  )
  await fc.assert(
    fc.asyncProperty(value, async (each) => {
      expect(String(await stringifyInSlices(each, slicer))).toBe(JSON.stringify(each))
    }),
  )
})
