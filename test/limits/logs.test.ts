import { expect } from 'vitest'
import { Engine } from '../../src/core/guard.js'
import { LineFilter } from '../../src/filter/line-filter.js'
import { Zone } from '../../src/formats/time/zone.js'
import { manualClock } from '../../src/index.js'
import { windowFor } from '../../src/replay/log-stream.js'
import { proposalFor } from '../../src/replay/proposal.js'
import { ReplayStats } from '../../src/replay/replay-stats.js'
import { breakwater, replayJson } from '../support/command.js'
import { pastLimit } from '../support/limits.js'
import { times } from '../support/logs.js'

const [EARLY, LATE] = ['2026-03-03T10:00:01Z', '2026-03-03T10:00:02Z']

pastLimit('A line, or the joined parts of one', (bytes) => {
  const parts = `${`${EARLY} stdout P ${'x'.repeat(2 ** 16)}\n`.repeat(bytes / 2 ** 16)}${EARLY} stdout F x\n`
  const input = `${'x'.repeat(bytes)}\n${'x'.repeat(bytes + 1)}\n${parts}`
  const { stdout, stderr } = breakwater(['filter', '--threshold', '9'], { input })
  expect(stdout === input).toBe(true)
  expect(stderr.match(/stdin:\d+: oversized/g)).toEqual(['stdin:2: oversized', 'stdin:3: oversized'])
})

pastLimit('Lines that `filter` holds behind an unfinished container line', (seconds, bytes) => {
  const clock = manualClock()
  const [byTime, bySize] = times(
    2,
    () => new LineFilter('log', { zone: new Zone(), writtenAt: 0 }, new Engine({ checks: [], clock }), clock, {}),
  )
  const lineOf = (header, length) => Buffer.from(`${`${EARLY} ${header} `.padEnd(length - 1, 'x')}\n`)
  const out = (pieces) => Buffer.concat(pieces).length
  expect(out(byTime.push(lineOf('stdout P', 100)))).toBe(0)
  clock.advance(seconds)
  expect(out(byTime.idle())).toBe(100)
  const lines = [
    lineOf('stdout P', bytes / 4),
    ...Array(3).fill(lineOf('stderr F', bytes / 4)),
    lineOf('stderr F', 100),
  ]
  expect(lines.map((line) => out(bySize.push(line)))).toEqual([0, 0, 0, 0, bytes + 100])
})

pastLimit('How far `replay` moves a line to put it in order', (lines, bytes, leastLines, leastBytes) => {
  const lateAfter = (count, width) =>
    replayJson(['log'], { log: `${`${LATE.padEnd(width)}\n`.repeat(count)}${EARLY}\n` }).late
  // The window is between once and twice its size.
  expect([lateAfter(lines - 1, 30), lateAfter(2.2 * lines, 30), lateAfter((2.2 * bytes) / 2 ** 16, 2 ** 16)]).toEqual([
    0, 1, 1,
  ])
  expect(windowFor(1e6)).toEqual({ lines: leastLines, bytes: leastBytes })
})

pastLimit("Lines before a file's first time", (lines, bytes) => {
  const status = (count, width) =>
    breakwater(['replay', 'log'], { files: { log: `${`${'x'.repeat(width - 1)}\n`.repeat(count)}${EARLY}\n` } }).status
  expect([status(lines - 1, 30), status(1.05 * lines, 30), status(bytes / 2 ** 16 + 4, 2 ** 16)]).toEqual([0, 2, 2])
})

const record = { time: 0, data: 'text', line: 1, page: { file: 'log' } }

pastLimit('Sources in a report', (sources, detailed) => {
  const replayStats = new ReplayStats()
  replayStats.add(record, { action: 'drop', source: 'loud', check: 'c', reason: 'r' })
  for (let number = 0; number < sources; number++) replayStats.add(record, { action: 'pass', source: String(number) })
  expect([replayStats.sources.size, replayStats.details.size, replayStats.ranking()[0].source]).toEqual([
    0.75 * sources + 1,
    detailed,
    'loud',
  ])
})

pastLimit('Notices in a report', (notices) => {
  const replayStats = new ReplayStats()
  replayStats.add(record, {
    action: 'pass',
    source: 'a',
    notices: Array(notices + 1).fill({ type: 'log', source: 'a' }),
  })
  expect([replayStats.notices.length, replayStats.noticesLeftOut]).toEqual([notices, 1])
})

pastLimit('Sources that `tune` gives a rule', (sources) => {
  const ruled = (busy) => {
    const peaks = [
      ...times(4 * sources, (number) => ({ source: `quiet${number}`, peak: 1 })),
      ...times(busy, (number) => ({ source: `busy${number}`, peak: 500 })),
    ]
    return proposalFor(peaks, [], 5).match(/busy\d+/g)?.length ?? 0
  }
  expect([ruled(sources), ruled(sources + 1)]).toEqual([sources, 0])
})
