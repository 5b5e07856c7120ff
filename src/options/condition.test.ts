import { expect, test } from 'vitest'
import { compilePattern, MAX_MATCH_WORK } from '../lib/pattern.js'
import { decodeText } from '../lib/text.js'
import { compileCondition } from './condition.js'

const matches = (condition, event) => compileCondition(condition)({ source: 's', data: '', meta: {}, ...event })

test.each([
  ['suffix', 'done', 'done\n', true],
  ['suffix', 'done', 'done\r\n', true],
  ['suffix', 'done\n', 'done', true],
  ['equal', 'done\n', 'done\r\n', true],
  ['regex', 'done$', 'done\n', true],
  ['regex', 'done\\n$', 'done', true],
  ['regex', 'done\\s$', 'done\n', true],
  ['contains', '\n', 'one line', false],
  ['suffix', 'done', 'done.\n', false],
])('%s %j on the line %j: %s', (op, value, data, expected) => {
  expect(matches({ op, data: 'event', values: [value] }, { data })).toBe(expected)
})

test('meta may be nested, and numbers read as text', () => {
  const meta = { kubernetes: { pod: 'p' }, status: 500, 'a.b': 'flat' }
  expect(matches({ op: 'equal', data: 'meta.kubernetes.pod', values: 'p' }, { meta })).toBe(true)
  expect(matches({ op: 'prefix', data: 'meta.status', values: '5' }, { meta })).toBe(true)
  expect(matches({ op: 'equal', data: 'meta.a\\.b', values: 'flat' }, { meta })).toBe(true)
  expect(matches({ op: 'equal', data: 'meta.a.b', values: null }, { meta })).toBe(true)
})

test('what objects inherit is not meta', () => {
  expect(matches({ op: 'equal', data: 'meta.constructor.name', values: 'Object' }, {})).toBe(false)
})

test('an absent field reads as empty, except to equal', () => {
  expect(matches({ op: 'contains', data: 'meta.k', values: '' }, {})).toBe(true)
  expect(matches({ op: 'regex', data: 'other', values: '^$' }, {})).toBe(true)
  expect(matches({ op: 'equal', data: 'meta.k', values: '' }, {})).toBe(false)
})

test('contains_any goes by characters, not by halves of them', () => {
  expect(matches({ op: 'contains_any', data: 'event', values: '😀' }, { data: '😁' })).toBe(false)
  expect(matches({ op: 'contains_any', data: 'event', values: 'xÉ', case_sensitive: false }, { data: 'é' })).toBe(true)
})

test('a pattern that would backtrack for ever gives its answer', () => {
  expect(compilePattern('^(a+)+$').test(`${'a'.repeat(100_000)}!`)).toBe(false)
})

test('a large pattern sees only the start of a huge text, and a larger one is refused', () => {
  const pattern = compilePattern('x{1000}|needle')
  expect(pattern.test(`${'.'.repeat(MAX_MATCH_WORK / 2000)}needle`)).toBe(true)
  expect(pattern.test(`${'.'.repeat(MAX_MATCH_WORK / 1000)}needle`)).toBe(false)
  expect(() => compilePattern('x{1000}'.repeat(11))).toThrow('too large')
})

test('a pattern extracts its named group, else its first, else all', () => {
  const extracted = ['(a)(?P<source>b)', '(a)(b)', 'ab', 'x'].map((source) =>
    compilePattern(source).extract('-ab-', 'source'),
  )
  expect(extracted).toEqual(['b', 'a', 'ab', undefined])
})

test('bytes decode as UTF-8 where they are, and as Windows-1252 where not', () => {
  expect(decodeText(Buffer.concat([Buffer.from('né '), Buffer.from([0xe9, 0x20, 0x80, 0xff])]))).toBe('né é €ÿ')
})
