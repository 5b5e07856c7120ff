import fc from 'fast-check'
import { expect, test } from 'vitest'
import { cut, read, unix } from '../../../test/support/logs.js'
import { toRfc5424 } from './forward.js'
import { FrameSplitter, MAX_MESSAGE_BYTES } from './frames.js'
import { SyslogMessage } from './message.js'

function split(stream, sizes = [1e9]) {
  const seen = []
  const frames = new FrameSplitter({
    message: (bytes) => seen.push(bytes.toString()),
    refused: (reason) => seen.push(`! ${reason}`),
  })
  if (cut(Buffer.from(stream), sizes).every((chunk) => frames.push(chunk))) frames.end()
  else seen.push('closed')
  return seen
}

const sizes = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 })

test.each([
  ['9 <13>café', ['<13>café']],
  ['<13>a\n<13>b\n', ['<13>a', '<13>b']],
  ['<13>a\r\n\n<13>b\0<13>last', ['<13>a', '<13>b', '<13>last']],
  ['7 <13>a\nb\n5 hello<13>c\n5 <13>d', ['<13>a\nb', 'hello', '<13>c', '<13>d']],
  ['<13>a\n404 not found\n2026-03-14 up\n', ['<13>a', '404 not found', '2026-03-14 up']],
  ['20 <13>cut', ['! the connection ended within a message']],
  ['999999999 <13>x', [expect.stringContaining('a frame of 999999999 bytes is past the limit'), 'closed']],
])('the stream %j, however it is cut', (stream, messages) => {
  fc.assert(
    fc.property(sizes, (each) => void expect(split(stream, each)).toEqual(messages)),
    { numRuns: 40, examples: [[[1]], [[1000]]] },
  )
})

test('any stream gives the same messages, however it is cut', () => {
  const stream = fc.string({
    unit: fc.constantFrom('1', '20', '3 ', ' ', '<', '<13>', 'abcdefghijklmnopq', '\n', '\r', '\0'),
    size: 'medium',
  })
  fc.assert(fc.property(stream, sizes, (text, each) => void expect(split(text, each)).toEqual(split(text))))
})

test.each([1000, 1e9])('a message at the limit is taken, and a line past it is skipped (chunks of %d)', (size) => {
  const most = 'x'.repeat(MAX_MESSAGE_BYTES)
  const seen = split(`${most.length} ${most}${most}\n${most}x\n${most}${most}\nnext\n<13>a\n${most.length + 1} <`, [
    size,
  ])
  expect(seen.map((each) => (each === most ? 'whole' : each.slice(0, 9)))).toEqual([
    'whole',
    'whole',
    '! a line ',
    '! a line ',
    'next',
    '<13>a',
    '! a frame',
    'closed',
  ])
})

test('on a socket for both families, an IPv4 peer has its usual spelling', () => {
  expect(new SyslogMessage(Buffer.from('x'), '::ffff:192.0.2.8', false).meta.peer).toBe('192.0.2.8')
})

const NOW = unix('2026-03-14T15:09:26Z')
const forwarded = (text, peer = '192.0.2.8') =>
  toRfc5424(new SyslogMessage(Buffer.from(text, 'latin1'), peer, false), peer, NOW, false)
const HEAD = '2026-03-14T15:09:26.000Z'

test.each([
  ['<34>Mar  3 10:00:00 core1 su[7]: caf\xe9 \xff', `<34>1 ${HEAD} core1 su 7 - [origin ip="192.0.2.8"] caf\xe9 \xff`],
  [
    '<187>52: *Mar  3 10:00:01.120: %LINK: up',
    `<187>1 ${HEAD} 192.0.2.8 - - - [origin ip="192.0.2.8"] 52: *Mar  3 10:00:01.120: %LINK: up`,
  ],
  ['no header', `<13>1 ${HEAD} 192.0.2.8 - - - [origin ip="192.0.2.8"] no header`],
  [
    '<165>1 2026-01-05T10:00:00Z sw1 app 1 ID [a b="c"] up',
    '<165>1 2026-01-05T10:00:00Z sw1 app 1 ID [origin ip="192.0.2.8"][a b="c"] up',
  ],
  [
    '<13>1 - sw1 - - - [origin ip="192.0.2.1"] forged',
    `<13>1 ${HEAD} sw1 - - - [origin ip="192.0.2.8" ip="192.0.2.1"] forged`,
  ],
])('%j is forwarded with its origin', (message, result) => {
  expect(forwarded(message).toString('latin1')).toBe(result)
})

test('a line of a file is forwarded whole, unless it is syslog itself', () => {
  const { records } = read('Mar  3 10:00:00 web1 cron[2]: hi\n{"host":"h","severity":"error"}\n')
  expect(records.map((record) => toRfc5424(record, record.source, NOW, false).toString())).toEqual([
    `<13>1 ${HEAD} web1 cron 2 - - hi`,
    `<11>1 ${HEAD} h - - - - {"host":"h","severity":"error"}`,
  ])
})

test('whatever a sender writes, the next hop learns its true address', () => {
  const piece = fc.constantFrom(
    '[origin',
    ' ip="',
    '192.0.2.1',
    '"',
    ']',
    '[a',
    ' b="',
    '\\',
    ' ',
    '\n',
    '[origin ip="192.0.2.1"]',
  )
  const head = fc.constantFrom('<13>1 - h a - - ', '<13>Mar  3 10:00:00 h a[x]: ', '<999>', '')
  fc.assert(
    fc.property(head, fc.string({ unit: piece }), fc.constantFrom('192.0.2.8', '2001:db8::8'), (start, rest, peer) => {
      expect(new SyslogMessage(forwarded(start + rest, peer), '127.0.0.1', true).source).toBe(peer)
    }),
    { examples: [['<13>1 - h a - - ', '[origin ip="[origin"]', '192.0.2.8']] },
  )
})

test.each([
  ['[origin software="x" swVersion="1" ip="192.0.2.7"]', '192.0.2.7'],
  ['[origin software="x\\" ip=\\"192.0.2.9" ip="192.0.2.7" ip="192.0.2.8"]', '192.0.2.7'],
  ['[origin software="x"][other ip="192.0.2.9"]', 'core1'],
])("a relay's origin may have its parameters in any order: %s", (data, source) => {
  expect(new SyslogMessage(Buffer.from(`<13>1 - core1 app - - ${data} text`), '192.0.2.1', true).source).toBe(source)
})
