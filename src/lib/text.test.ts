import { expect, test } from 'vitest'
import { decodeText } from './text.js'

test.each([0, 1, 2, 3, 4])(
  'decodes a character that starts %i bytes before the end of the first mebibyte',
  (before) => {
    const filler = 'a'.repeat(2 ** 20 - before)
    const text = decodeText(Buffer.concat([Buffer.from(`${filler}😀`), Buffer.of(0x80, 0xe9)]))
    expect(text.slice(filler.length - 1)).toBe('a😀€é')
  },
)
