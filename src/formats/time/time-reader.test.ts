import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { READING, read, unix } from '../../../test/support/logs.js'
import { TimeReader } from './time-reader.js'
import { Zone } from './zone.js'

const iso = (time) => time && new Date(Math.round(time * 1000)).toISOString().replace('.000Z', 'Z')
const timesOf = (lines, options) =>
  read(lines.join('\n'), { format: 'plain', ...options }).records.map(({ time }) => iso(time))

test.each([
  '2026-03-14T15:09:26Z',
  '2026-03-14t15:09:26z',
  '2026-03-14T16:09:26+01:00',
  '2026-03-14T20:39:26+0530',
  '2026-03-14 10:09:26-05',
  '2026-03-14 10:09:26 -0500',
  '2026-03-14 15:09:26 UTC',
  '2026-03-14 16:09:26 CET',
  '2026-03-14 18:09:26 +03 [811]',
  '[2026-03-14 15:09:26]',
  '2026/03/14 15:09:26',
  '2026/03/14 - 15:09:26',
  '2026.03.14 15:09:26',
  '2026-3-14 3:09:26 PM',
  '2026-03-14-15.09.26',
  '2026-Mar-14 15:09:26',
  '20260314T150926Z',
  '20260314150926',
  '20260314-15:9:26',
  '260314 150926',
  'Mar 14 15:09:26',
  'MAR 14 15:09:26',
  'Mar 14 2026 15:09:26',
  'March 14th, 2026 at 3:09:26 pm',
  'Mar 14, 2026 3:09:26\u202fPM',
  '[Sat Mar 14 15:09:26 2026]',
  'Sat Mar 14 11:09:26 EDT 2026',
  'Sat Mar 14 15:09:26 CST 2026',
  'Sat, 14 Mar 2026 15:09:26 GMT',
  'Sat Mar 14 2026 16:09:26 GMT+0100 (Central European Standard Time)',
  '14/Mar/2026:08:09:26 -0700',
  '14-Mar-2026 15:09:26',
  '14-Mar-26 15:09:26',
  '7:M 14 Mar 2026 15:09:26',
  '14 Mar 15:09:26',
  '03/14/2026 3:09:26 PM',
  '3/14/2026, 15:09:26',
  '14/03/2026 15:09:26',
  '14.03.2026 15:09:26',
  'I0314 15:09:26',
  '03-14 15:09:26',
  '1773500966',
  '1773500966000',
  '[1773500966000000]',
  '1773500966000000000',
  '- 1773500966 2026.03.14 node7 Mar 14 07:09:26',
  'type=LOGIN msg=audit(1773500966.000:7):',
  'level=info ts=2026-03-14T15:09:26Z',
  'INFO  [main] 2026-03-14 15:09:26',
  '\x1b[32m2026-03-14 15:09:26\x1b[0m',
])('%j', (stamp) => {
  expect(timesOf([`${stamp} west wing, 12 degrees`])).toEqual(['2026-03-14T15:09:26Z'])
})

test.each([
  '2026-03-14T15:09:26.25Z',
  '2026-03-14 15:09:26,250',
  'Mar 14 15:09:26.250000',
  '1773500966.25',
  '20260314-15:09:26:250',
])('%s keeps its fraction', (stamp) => expect(timesOf([`${stamp} x`])).toEqual(['2026-03-14T15:09:26.250Z']))

test.each([
  'no time here',
  'version 1.2.3 of 2026',
  '2026-02-30 10:00:00',
  '2026-03-14 25:00:00',
  '192.0.2.1 10.20.30.40',
  'sent to 1773500966',
])('%j has no time', (line) => expect(timesOf([line])).toEqual([undefined]))

test('12 AM is midnight and 12 PM is noon', () => {
  expect(timesOf(['2026-03-14 12:30:00 AM', '2026-03-14 12:30:00 PM'])).toEqual([
    '2026-03-14T00:30:00Z',
    '2026-03-14T12:30:00Z',
  ])
})

test('a time quoted in a stack trace is not the time of its line', () => {
  const lines = [
    '2026-03-14 15:09:26 failed',
    'Caused by: expired at 2020-01-01 00:00:00',
    '1500000000 bytes',
    '2026-03-14 15:09:27 ok',
  ]
  expect(timesOf(lines)).toEqual(['2026-03-14T15:09:26Z', undefined, undefined, '2026-03-14T15:09:27Z'])
})

test('a log may change its spelling for good', () => {
  expect(timesOf(['2026-03-14 15:09:20 banner', ...Array(4).fill('1773500966 x')]).slice(3)).toEqual(
    Array(2).fill('2026-03-14T15:09:26Z'),
  )
})

test('a value may be a count since the epoch in any unit, or a date alone', () => {
  const times = new TimeReader(READING)
  const values = [1773500966, 1773500966000, '1773500966000000', 1773500966e9, '2026-03-14T15:09:26Z']
  expect(new Set(values.map((value) => times.ofValue(value)))).toEqual(new Set([1773500966]))
  expect([times.ofValue('2026-03-14'), times.ofValue(true), times.ofValue(-1)]).toEqual([
    unix('2026-03-14'),
    undefined,
    undefined,
  ])
})

describe('with no year', () => {
  const years = (lines, written, more) =>
    timesOf(lines, { writtenAt: unix(written), ...more }).map((time) => Number(time.slice(0, 4)))

  test('the log lies just before the day it was written', () => {
    expect(years(['Dec 31 23:59:58'], '2031-01-01')).toEqual([2030])
    expect(years(['Jan  1 00:00:02'], '2030-12-31')).toEqual([2031])
    expect(years(['Feb 29 10:00:00'], '2031-06-01')).toEqual([2028])
  })

  test('the year turns, also for a line that comes late', () => {
    const lines = ['Dec 31 23:59:58', 'Jan  1 00:00:01', 'Dec 31 23:59:59', 'Sep  1 00:00:00']
    expect(years(lines, '2031-10-01')).toEqual([2030, 2031, 2030, 2031])
  })

  test('a step back of months is not a step into the future', () => {
    expect(years(['Sep  1 00:00:00', 'Mar  1 00:00:00'], '2031-10-01')).toEqual([2031, 2031])
  })

  test('the user may name it', () => {
    expect(years(['Dec 31 23:59:58', 'Jan  1 00:00:01'], '2031-10-01', { year: 2005 })).toEqual([2005, 2006])
  })
})

test('with no date, the day turns at midnight', () => {
  expect(timesOf(['23:59:59 a', '00:00:01 b', '23:59:58 c'])).toEqual([
    '2026-06-01T23:59:59Z',
    '2026-06-02T00:00:01Z',
    '2026-06-01T23:59:58Z',
  ])
})

test('with no zone, the given one applies, also in the hour that autumn repeats', () => {
  const lines = ['02:30:00', '02:59:59', '02:00:00', '02:30:00', '03:00:00'].map((time) => `2026-10-25 ${time}`)
  const utc = timesOf(lines, { zone: new Zone('Europe/Berlin') }).map((time) => time.slice(11, 19))
  expect(utc).toEqual(['00:30:00', '00:59:59', '01:00:00', '01:30:00', '02:00:00'])
  expect(timesOf(['2026-03-14 15:09:26'], { zone: new Zone('+05:30') })).toEqual(['2026-03-14T09:39:26Z'])
  expect(() => new Zone('Mars/Olympus')).toThrow('is not a time zone')
})

describe('a date such as 01/02/2026', () => {
  const stamped = (dates) => dates.map((date) => `${date} 10:00:00\n`)
  const days = (dates, options) =>
    read(stamped(dates).join(''), options).records.map(({ time }) => iso(time).slice(0, 10))

  test('is settled by the dates that follow', () => {
    expect(days(['01/02/2026', '13/02/2026'])).toEqual(['2026-02-01', '2026-02-13'])
    expect(days(['01/02/2026', '02/02/2026'])).toEqual(['2026-02-01', '2026-02-02'])
    expect(days(['01/02/2026', '01/03/2026'])).toEqual(['2026-01-02', '2026-01-03'])
    expect(days(['17/06/09', '17/06/10'])).toEqual(['2017-06-09', '2017-06-10'])
  })

  test('is otherwise a guess that the reader owns up to', () => {
    const guess = (date, options) => read(stamped([date]), options).reader.times.calendar.dateOrder.guess
    expect(guess('01/02/2026')).toEqual({ date: '01/02/2026', order: 'mdy' })
    expect(guess('01.02.2026')).toEqual({ date: '01.02.2026', order: 'dmy' })
    expect(guess('01/02/2026', { dateOrder: 'dmy' })).toBeUndefined()
    expect(days(['01/02/2026'], { dateOrder: 'dmy' })).toEqual(['2026-02-01'])
  })

  test('stops the reading when a later chunk proves the guess wrong', () => {
    expect(() => read(stamped(['01/02/2026', '02/02/2026']))).toThrow(
      'test.log:2: 02/02/2026 does not fit the date order mdy; try --date-order dmy',
    )
  })
})

test('a timestamp in the same minute as the one before gets the time that it would get alone', () => {
  const layouts = ['Mar  3 10:07:SS ', '2026-03-03T10:07:SS+05:30', '03/Mar/2026:10:07:SS -0100', '3/3/2026 9:07:SS PM']
  const seconds = fc.constantFrom('00', '07', '59', '60', '61', '7', '07.5', '31.123456789', '07,25', '07.', 'x1')
  fc.assert(
    fc.property(fc.constantFrom(...layouts), seconds, seconds, (layout, first, second) => {
      const reader = new TimeReader(READING)
      reader.ofValue(layout.replace('SS', first))
      const value = layout.replace('SS', second)
      expect(reader.ofValue(value)).toBe(new TimeReader(READING).ofValue(value))
    }),
  )
})
