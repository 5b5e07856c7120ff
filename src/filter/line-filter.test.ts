import fc from 'fast-check'
import { expect, test } from 'vitest'
import { cut, READING, SAVED_AS, syslog } from '../../test/support/logs.js'
import { Engine } from '../core/guard.js'
import { MAX_LINE_LENGTH } from '../formats/blocks.js'
import { antispam, manualClock } from '../index.js'
import { LineFilter } from './line-filter.js'

const MUTE = { rules: [{ if: { op: 'contains', data: 'event', values: 'spém' }, threshold: 0 }] }
const AT = '2026-03-14T15:09:26Z'

function filtering(options) {
  const clock = manualClock()
  const filter = new LineFilter('in', READING, new Engine({ checks: [antispam(options)] }), clock, {
    notices() {},
    oversized() {},
    refused() {},
  })
  return {
    clock,
    push: (text) => Buffer.concat(filter.push(Buffer.from(text))).toString(),
    idle: () => Buffer.concat(filter.idle()).toString(),
    all: (chunks) => Buffer.concat([...chunks.flatMap((chunk) => filter.push(chunk)), ...filter.end()]),
  }
}

test.each(Object.entries(SAVED_AS))('with %s, the lines that pass come out as they went in', (_, save) => {
  const [spam, first, last] = ['spém', 'déjà', 'vu'].map((message) => syslog([[0, 'web1 app', message]]))
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 200 }), (size) => {
      expect(filtering(MUTE).all(cut(save(spam + first + spam + last), [size]))).toEqual(save(first + last))
    }),
    { numRuns: 20 },
  )
})

test('with nothing to drop, any mix of lines comes out byte for byte', () => {
  const piece = fc.constantFrom(
    `${AT} stdout P a\n`,
    `${AT} stderr P b\n`,
    `${AT} stdout F c\r\n`,
    `${AT} stderr F\n`,
    'x\xff',
    '\n',
    '\r',
    '\0',
  )
  fc.assert(
    fc.property(fc.array(piece, { size: 'medium' }), fc.integer({ min: 1, max: 300 }), (pieces, size) => {
      const bytes = Buffer.from(`start${pieces.join('')}`, 'latin1')
      expect(filtering(MUTE).all(cut(bytes, [size]))).toEqual(bytes)
    }),
  )
})

test('a line goes on as soon as it ends, and is judged by the clock', () => {
  const { push, clock } = filtering({ threshold: 2 })
  expect([push('a\n'), push('b'), push('\n')]).toEqual(['a\n', '', ''])
  clock.advance('5s')
  expect(push('c\n')).toBe('c\n')
})

test('the parts of a container line share one verdict, and the lines between them keep their place', () => {
  const { push } = filtering(MUTE)
  const other = `${AT} stderr F other\n`
  expect([push(`${AT} stdout P sp\n${other}`), push(`${AT} stdout F ém\n`)]).toEqual(['', other])
})

test('an unfinished container line holds the others back for a second at most', () => {
  const { push, idle, clock } = filtering({ threshold: 3 })
  const start = `${AT} stdout P a\n${AT} stderr F b\n`
  expect([push(start), idle()]).toEqual(['', ''])
  clock.advance('1s')
  expect([idle(), push(`${AT} stdout F c\n`)]).toEqual([start, `${AT} stdout F c\n`])
})

test('nor for more than a bounded number of bytes', () => {
  const { push } = filtering(MUTE)
  const line = `${AT} stderr F ${'x'.repeat(MAX_LINE_LENGTH / 2)}\n`
  push(`${AT} stdout P a\n`)
  expect([1, 2, 3, 4].map(() => push(line).length > 0)).toEqual([false, false, false, true])
})

test('container lines written far apart are no flood when they are read at once', () => {
  const log = [10, 20, 30, 40].map((second) => `2026-03-14T15:09:${second}Z stdout F x\n`).join('')
  expect(filtering({ threshold: 2 }).push(log)).toBe(log)
})

test('an oversized line streams through whole, or not at all', () => {
  const filler = 'x'.repeat(MAX_LINE_LENGTH + 100_000)
  const kept = Buffer.from(`${filler}\nend\n`)
  expect(
    filtering(MUTE)
      .all(cut(Buffer.from(`spém${filler}\n${kept}`), [65_536]))
      .equals(kept),
  ).toBe(true)
})
