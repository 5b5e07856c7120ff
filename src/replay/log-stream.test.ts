import fc from 'fast-check'
import { expect, test } from 'vitest'
import { READING, times } from '../../test/support/logs.js'
import { LogStream } from './log-stream.js'
import { mergeByTime } from './merge.js'
import { Timeline } from './timeline.js'

const START = 1773500000

/** Each log is a list of lines, delivered one per chunk. A number stands for a line with that second as its time. */
async function merged(logs, lines = 100) {
  const streams = logs.map((log, index) => {
    const chunks = () => log.map((line) => Buffer.from(typeof line === 'number' ? `${START + line} x\n` : `${line}\n`))
    const file = { name: `log${index}`, writtenAt: START, chunks }
    return new LogStream(file, { ...READING, window: { lines, bytes: 1e6 }, now: () => START }).batches()
  })
  const records = []
  for await (const batch of mergeByTime(streams)) records.push(...batch)
  return records.map(({ time, data }) => ({ second: time - START, data }))
}

const seconds = async (...args) => (await merged(...args)).map(({ second }) => second)

test('logs that are disordered within the window merge into order', async () => {
  const log = fc.array(fc.nat(4), { size: 'medium' }).map((jitter) => jitter.map((late, index) => index + late))
  await fc.assert(
    fc.asyncProperty(fc.array(log, { maxLength: 4 }), async (logs) => {
      expect(await seconds(logs, 5)).toEqual(logs.flat().sort((a, b) => a - b))
    }),
    { numRuns: 100 },
  )
})

test('one line dated far ahead waits for the end, and holds up nothing', async () => {
  const result = await merged([[1e6, ...times(30, (index) => index)], [15]], 3)
  expect(result.map(({ second }) => second)).toEqual([...times(30, (index) => index), 15, 1e6].sort((a, b) => a - b))
  expect(result.at(-1).data).toBe(`${START + 1e6} x`)
})

test('a line with no time takes that of the line before, or at the top that of the first to have one', async () => {
  expect(await merged([['banner', 9, 'more', 3]])).toEqual([
    { second: 3, data: `${START + 3} x` },
    { second: 9, data: 'banner' },
    { second: 9, data: `${START + 9} x` },
    { second: 9, data: 'more' },
  ])
})

test('events without a time happen now, but a log without one is refused', async () => {
  expect(await seconds([['{"source":"a","data":""}']])).toEqual([0])
  await expect(merged([['a', 'b']])).rejects.toThrow('log0: found no time in 2 lines; say where it is with --time')
})

test('a JSON array is refused with the way to convert it', async () => {
  await expect(merged([['', '[', '{"time":1}', ']']])).rejects.toThrow(
    "log0:2: this is JSON, but not one object a line; convert it with: jq -c '.[]'",
  )
})

test('a timeline keeps every event in its place as it widens', () => {
  const timeline = new Timeline()
  for (const second of [0, 1, 3, 4, 63, 255]) timeline.add(second, second > 3)
  expect(
    timeline.events.flatMap((count, column) => (count ? [[column, count, timeline.dropped[column]]] : [])),
  ).toEqual([
    [0, 3, 0],
    [1, 1, 1],
    [15, 1, 1],
    [63, 1, 1],
  ])
})
