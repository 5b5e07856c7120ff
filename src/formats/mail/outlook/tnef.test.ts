import { expect, test } from 'vitest'
import { bytesOf, tnefFile, tnefOf } from '../../../../test/support/mail-containers.js'
import { openContainer } from '../containers.js'
import { parseMail } from '../mime.js'

const partsOf = (bytes) => parseMail(openContainer(bytes).mime).parts.map(({ filename, body }) => [filename, `${body}`])

test('reads attributes in the OEM code page, without any MAPI properties', () => {
  const bytes = tnefOf([
    [1, 0x69007, [0xe3, 0x04, 0, 0, 0, 0, 0, 0]],
    [1, 0x08000, '\x04\0\x29\0\x06\0\x13\0Sales\0SMTP:a@example.com\0'],
    [1, 0x18004, 'Offer\0'],
    [1, 0x2800c, '\xc4\xe0\0'],
    [2, 0x69002, ''],
    [2, 0x6800f, 'first'],
    [2, 0x18010, '\xdf.txt\0'],
    [2, 0x69002, ''],
    [2, 0x6800f, 'second'],
  ])
  expect(openContainer(bytes).mime.toString()).toContain('From: "Sales" <a@example.com>\r\nSubject: Offer\r\n')
  expect(partsOf(bytes)).toEqual([
    [undefined, 'Да'],
    ['Я.txt', 'first'],
    [undefined, 'second'],
  ])
})

test('skips named and multi-valued properties, and prefers a property to an attribute', () => {
  const guid = Buffer.alloc(16, 7)
  const properties = bytesOf(
    '\x04\0\0\0',
    ...['\x40\0\x01\x80', guid, '\0\0\0\0', '\x05\x85\0\0', '12345678'],
    ...['\x02\x10\x02\x80', guid, '\x01\0\0\0', '\x06\0\0\0a\0b\0\0\0\0\0', '\x02\0\0\0', '12345678'],
    ...['\x1e\x10\x00\x60', '\x02\0\0\0', '\x01\0\0\0a\0\0\0', '\x05\0\0\0abcde\0\0\0'],
    ...['\x1e\0\x00\x10', '\x01\0\0\0', '\x04\0\0\0New\0'],
  )
  const attributes = [
    [1, 0x69003, properties],
    [1, 0x2800c, 'Old'],
  ]
  expect(partsOf(tnefOf(attributes))).toEqual([[undefined, 'New']])
  expect(partsOf(tnefOf(attributes.toReversed()))).toEqual([[undefined, 'New']])
})

test('keeps the content before a truncation or trailing garbage', () => {
  const bytes = tnefFile({ body: 'Some text' })
  expect(partsOf(bytes.subarray(0, -14))).toEqual([[undefined, 'Some']])
  expect(partsOf(bytesOf(bytes, 'trailing garbage'))).toEqual([[undefined, 'Some text']])
})
