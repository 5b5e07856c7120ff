import fc from 'fast-check'
import { expect, test } from 'vitest'
import { cut, read, SAVED_AS } from '../../test/support/logs.js'
import { BlockSplitter, MAX_LINE_LENGTH } from './blocks.js'

const TEXT = 'Mar  3 10:00:00 web1 café[1]: déjà vu\nMar  3 10:00:01 web2 cron[2]: two\n\tand more\n'
const seen = (log) => read(log).records.map(({ source, data, time }) => ({ source, data, time }))
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 })

test.each(Object.entries(SAVED_AS))('a log with %s gives the same records, however it arrives', (_, save) => {
  const clean = seen(TEXT)
  expect(clean.map(({ source }) => source)).toEqual(['web1/café', 'web2/cron', 'web2/cron'])
  fc.assert(
    fc.property(sizes, (each) => expect(seen(cut(save(TEXT), each))).toEqual(clean) && true),
    { numRuns: 30 },
  )
})

test('the blocks of any bytes, joined, are those bytes', () => {
  const starts = fc.constantFrom([0x61], [0xff, 0xfe, 0x61], [0xfe, 0xff], [0xef, 0xbb, 0xbf], [0x61, 0, 0x61, 0])
  fc.assert(
    fc.property(
      starts,
      fc.array(fc.constantFrom(0, 0x0a, 0x0d, 0x61, 0xd8, 0xff), { size: 'medium' }),
      sizes,
      (start, rest, each) => {
        const bytes = Buffer.from([...start, ...rest])
        const splitter = new BlockSplitter()
        const blocks = [
          ...cut(bytes, each).flatMap((chunk) => splitter.push(chunk)),
          ...splitter.end(),
          ...splitter.end(),
        ]
        expect(Buffer.concat(blocks.map((block) => block.bytes))).toEqual(bytes)
      },
    ),
  )
})

test('a CR inside a line does not end it', () => {
  expect(seen('10%\r20%\r30%\nnext\n').map(({ data }) => data)).toEqual(['10%\r20%\r30%', 'next'])
})

test('a BOM or NULs before a line are not part of it', () => {
  const line = 'Mar  3 10:00:00 web1 app: hi\n'
  expect(seen(`${line}\ufeff${line}\0\0\0${line}`).map(({ source }) => source)).toEqual([
    'web1/app',
    'web1/app',
    'web1/app',
  ])
})

test.each([65_536, 10_000_000])(
  'a line at the limit is whole, and one past it is cut and reported (chunks of %d)',
  (size) => {
    const log = `${'a'.repeat(MAX_LINE_LENGTH)}\r\n${'b'.repeat(MAX_LINE_LENGTH + 1)}\n${'c'.repeat(2 * MAX_LINE_LENGTH)}\nend`
    const { records, oversized } = read(cut(Buffer.from(log), [size]))
    expect(records.map(({ data }) => data.length)).toEqual([MAX_LINE_LENGTH, MAX_LINE_LENGTH, MAX_LINE_LENGTH, 3])
    expect(oversized).toEqual([2, 3])
  },
)

test('UTF-32 is refused by name', () => {
  expect(() => read(Buffer.from('fffe000061000000', 'hex'))).toThrow('cannot read test.log: it is in UTF-32')
})
