import { expect, test } from 'vitest'
import { decodePart, unflow } from './plain-text.js'

test.each(['utf-7', 'UTF7', 'unicode-1-1-utf-7', 'csUnicode11UTF7', 'x-unicode-2-0-utf-7', "'utf-7'", 'cp65000'])(
  'decodes the charset %s as UTF-7',
  (charset) => {
    expect(decodePart(Buffer.from('caf+AOk-'), charset)).toBe('café')
  },
)

test.each([
  ['+AOk. +AOk-- +AOk', 'é. é- é'],
  ['1 +- 1 + 2 +', '1 + 1 + 2 +'],
  ['+ZeVnLIqe-', '日本語'],
  ['+2D3eAA-', '😀'],
  ['+A-a', 'a'],
  ['é +AOk-', 'é é'],
])('decodes %j from UTF-7', (encoded, text) => {
  expect(decodePart(Buffer.from(encoded), 'utf-7')).toBe(text)
})

test('decodes other charsets as usual', () => {
  expect(decodePart(Buffer.from('+AOk-'), undefined)).toBe('+AOk-')
  expect(decodePart(Buffer.from([0xdf]), 'windows-1251')).toBe('Я')
})

test.each([
  ['soft breaks', 'a \nb \nc\nd\n', 'a b c\nd\n', 'abc\nd\n'],
  ['CRLF', 'a  \r\nb\r\nc', 'a  b\r\nc', 'a b\r\nc'],
  ['space-stuffing', ' From \n  b\n \nc', 'From  b\n\nc', 'From b\n\nc'],
  ['quoted paragraphs', '>> a \n>>b\n>c\n', '>> a b\n> c\n', '>> ab\n> c\n'],
  ['a change of quote depth', '> a \n>> b \nc', '> a \n>> b \nc', '> a \n>> b \nc'],
  ['a stuffed quote mark', 'a \n >b', 'a >b', 'a>b'],
  ['signature separators', 'a \n-- \nb\n> -- \n> c', 'a \n-- \nb\n> -- \n> c', 'a \n-- \nb\n> -- \n> c'],
  ['a soft break before an empty line', 'a \n\nb \n', 'a \nb \n', 'a\nb \n'],
  ['no text', '', '', ''],
])('unflows %s', (_, text, kept, deleted) => {
  expect([unflow(text, false), unflow(text, true)]).toEqual([kept, deleted])
})

test('unflows a paragraph of very many lines', () => {
  expect(unflow(`${'> a \n'.repeat(300_000)}> b`, true)).toBe(`> ${'a'.repeat(300_000)}b`)
})
