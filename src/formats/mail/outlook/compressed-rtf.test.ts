import fc from 'fast-check'
import { expect, test } from 'vitest'
import { bytesOf, compressedRtf } from '../../../../test/support/mail-containers.js'
import { decompressRtf } from './compressed-rtf.js'

const header = (method) => `\xff\xff\xff\x7f\xff\xff\xff\x7f${method}\0\0\0\0`

test('restores text that is longer than the window', () => {
  const unit = fc.constantFrom('a', 'b', '\\par ', 'c'.repeat(300))
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 150, size: 'max' }), (rtf) => {
      expect(decompressRtf(compressedRtf(rtf), 1e6).toString()).toBe(rtf)
    }),
  )
})

test('refers to both ends of the initial dictionary, and ignores the declared sizes', () => {
  expect(decompressRtf(bytesOf(header('LZFu'), [0b11, 0x00, 0x09, 0x0c, 0x85]), 1e9).toString()).toBe(
    '{\\rtf1\\ansi\\tab\\tx',
  )
})

test('stops at the limit, with or without compression', () => {
  expect(decompressRtf(compressedRtf('a'.repeat(1000)), 5).toString()).toBe('aaaaa')
  expect(decompressRtf(bytesOf(header('MELA'), 'abcdefg'), 5).toString()).toBe('abcde')
  expect(decompressRtf(bytesOf(header('????'), 'abcdefg'), 5)).toHaveLength(0)
})
