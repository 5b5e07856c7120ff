import { expect, test } from 'vitest'
import { read } from '../../test/support/logs.js'
import { DEFAULT_MAX_SOURCES } from '../lib/keyed-table.js'
import { MAX_NOTICES, Tally } from './replay-stats.js'

const [record] = read('2026-03-14 15:09:26 hello').records

test('among more sources than it can list, those that lost events stay', () => {
  const tally = new Tally()
  for (let index = 0; index <= DEFAULT_MAX_SOURCES + 5000; index++) {
    tally.add(record, { action: 'pass', source: `once${index}` })
    if (index === 5000) tally.add(record, { action: 'drop', source: 'loud', check: 'c', reason: 'r' })
  }
  expect(tally.sources.size).toBeLessThanOrEqual(DEFAULT_MAX_SOURCES)
  expect(tally.ranking()[0]).toEqual({ source: 'loud', events: 1, dropped: 1, bans: 0 })
  expect(tally.details.get('loud').samples).toMatchObject([{ text: '2026-03-14 15:09:26 hello', reason: 'r' }])
})

test('notices past the limit are counted, and their bans too', () => {
  const tally = new Tally()
  tally.add(record, {
    action: 'pass',
    source: 'a',
    notices: Array(MAX_NOTICES + 1).fill({ type: 'banned', source: 'a' }),
  })
  expect([tally.notices.length, tally.noticesLeftOut, tally.bans]).toEqual([MAX_NOTICES, 1, MAX_NOTICES + 1])
})
