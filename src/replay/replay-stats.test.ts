import { expect, test } from 'vitest'
import { read } from '../../test/support/logs.js'
import { DEFAULT_MAX_SOURCES } from '../lib/keyed-table.js'
import { MAX_NOTICES, ReplayStats } from './replay-stats.js'

const [record] = read('2026-03-14 15:09:26 hello').records

test('among more sources than it can list, those that lost events stay', () => {
  const replayStats = new ReplayStats()
  for (let index = 0; index <= DEFAULT_MAX_SOURCES + 5000; index++) {
    replayStats.add(record, { action: 'pass', source: `once${index}` })
    if (index === 5000) replayStats.add(record, { action: 'drop', source: 'loud', check: 'c', reason: 'r' })
  }
  expect(replayStats.sources.size).toBeLessThanOrEqual(DEFAULT_MAX_SOURCES)
  expect(replayStats.ranking()[0]).toEqual({ source: 'loud', events: 1, dropped: 1, bans: 0 })
  expect(replayStats.details.get('loud').samples).toMatchObject([{ text: '2026-03-14 15:09:26 hello', reason: 'r' }])
})

test('notices past the limit are counted, and their bans too', () => {
  const replayStats = new ReplayStats()
  replayStats.add(record, {
    action: 'pass',
    source: 'a',
    notices: Array(MAX_NOTICES + 1).fill({ type: 'banned', source: 'a' }),
  })
  expect([replayStats.notices.length, replayStats.noticesLeftOut, replayStats.bans]).toEqual([
    MAX_NOTICES,
    1,
    MAX_NOTICES + 1,
  ])
})
