import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { fuzz } from '../../../test/fuzz/fuzzer.js'
import {
  ansi,
  bytesOf,
  compoundFile,
  compressedRtf,
  htmlInRtf,
  msgFile,
  png,
  signedData,
  tnefFile,
} from '../../../test/support/mail-containers.js'
import { openContainer } from './containers.js'
import { decodeWords } from './headers.js'
import { parseMail } from './mime.js'

const HTML = '<html><body><p>Grüße {from} 東京 😀</p><img src="cid:logo@example.com"></body></html>'
const ENTITY = 'Content-Type: text/plain\r\n\r\nSigned text'
const PRIVET_IN_1251 = '\xcf\xf0\xe8\xe2\xe5\xf2'
const FILE = Buffer.from(Array.from({ length: 5000 }, (_, at) => at % 256))
const FULL = {
  subject: 'Grüße aus 東京',
  senderName: 'Sales',
  senderAddress: 'sales@example.com',
  messageId: '<1@example.com>',
  body: 'Plain text',
  rtf: compressedRtf(htmlInRtf(HTML)),
  attachments: [
    { filename: 'Übersicht.pdf', type: 'application/x-offer', data: FILE },
    { filename: 'logo.png', contentId: 'logo@example.com', data: png() },
    { message: { subject: 'Inner', body: 'Inner text' } },
  ],
}

describe.each([
  ['msg', msgFile],
  ['tnef', tnefFile],
])('%s', (kind, build) => {
  const read = (fields) => parseMail(openContainer(build(fields)).mime)
  const texts = (fields) => read(fields).parts.map(({ body }) => body.toString())
  const subjectOf = (fields) => decodeWords(read(fields).headers.raw('subject'))

  test('yields the headers, both bodies, the attachments and an embedded message', () => {
    const opened = openContainer(build(FULL))
    const { headers, parts } = parseMail(opened.mime)
    expect(opened.kind).toBe(kind)
    expect(decodeWords(headers.raw('subject'))).toBe('Grüße aus 東京')
    expect(headers.raw('message-id')).toBe('<1@example.com>')
    expect(parts.map(({ type, filename, attached, body }) => [type, filename, attached, body])).toEqual([
      ['text/plain', undefined, false, Buffer.from('Plain text')],
      ['text/html', undefined, false, Buffer.from(HTML)],
      ['application/x-offer', 'Übersicht.pdf', true, FILE],
      ['image/png', 'logo.png', false, png()],
      ['text/plain', undefined, false, Buffer.from('Inner text')],
    ])
    for (const line of [
      'From: "Sales" <sales@example.com>',
      'Content-ID: <logo@example.com>',
      'multipart/alternative',
      'message/rfc822',
    ])
      expect(opened.mime.toString()).toContain(line)
  })

  test('reads the text of RTF only if there is no plain body', () => {
    const rtf = compressedRtf('{\\rtf1 Rich {\\b text}}')
    expect(texts({ rtf })).toEqual(['Rich text'])
    expect(texts({ rtf, body: 'Plain' })).toEqual(['Plain'])
  })

  test.each([{ codePage: 1251 }, { internetCodePage: 20866 }, { internetCodePage: 65001, localeId: 0x419 }])(
    'decodes ANSI strings with %j',
    (fields) => {
      const text = ansi(PRIVET_IN_1251)
      expect(subjectOf({ ...fields, subject: text })).toBe('Привет')
      expect(texts({ ...fields, body: text, attachments: [{ message: { body: text } }] })).toEqual(['Привет', 'Привет'])
    },
  )

  test('decodes HTML by its code page, or else by its own declaration', () => {
    expect(texts({ html: bytesOf('\xf0\xd2\xc9'), internetCodePage: 20866, codePage: 1251 })).toEqual(['При'])
    expect(texts({ html: bytesOf('<meta charset=koi8-r>\xf0'), codePage: 1251 })).toEqual(['<meta charset=koi8-r>П'])
  })

  test('replaces the body of a signed mail by the signed entity', () => {
    const signed = (messageClass, attachment) => texts({ messageClass, body: 'Copy', attachments: [attachment] })
    const clear = `Content-Type: multipart/signed; boundary=b\r\n\r\n--b\r\n${ENTITY}\r\n--b--`
    expect(signed('IPM.Note.SMIME', { data: signedData(ENTITY) })).toEqual(['Signed text'])
    expect(signed('IPM.Note.SMIME.MultipartSigned', { type: 'multipart/signed', data: bytesOf(clear) })).toEqual([
      'Signed text',
    ])
    expect(signed('IPM.Note.SMIME', { data: bytesOf('Encrypted') })).toEqual(['Copy', 'Encrypted'])
  })

  test('lets no field add a header or a part', () => {
    const unit = fc.constantFrom(
      '\r\n',
      '\n',
      '"',
      '\\',
      '--',
      '=?utf-8?q?a?=',
      'Content-Type: text/html',
      'é😀',
      '; name=',
    )
    fc.assert(
      fc.property(fc.string({ unit, maxLength: 8 }), (middle) => {
        const text = `a${middle}z`
        const attachments = [{ filename: text, contentId: text, type: `image/png${'\n'}${text}`, data: bytesOf(text) }]
        const { headers, parts } = read({
          subject: text,
          senderName: text,
          senderAddress: text,
          messageId: text,
          body: text,
          attachments,
        })
        const oneLine = text.replace(/[\r\n]+/g, ' ')
        expect(decodeWords(headers.raw('subject'))).toBe(oneLine)
        expect(parts.map(({ type, filename, body }) => [type, filename, body])).toEqual([
          ['text/plain', undefined, Buffer.from(text)],
          ['image/png', oneLine, bytesOf(text)],
        ])
      }),
    )
  })

  test('keeps an attachment that contains the boundary of another conversion', () => {
    const { mime } = openContainer(build(FULL))
    expect(read({ ...FULL, attachments: [{ data: mime }] }).parts.at(-1).body).toEqual(mime)
  })

  test('stops after the limits of parseMail, which then reports them', () => {
    const nested = (depth) => ({ body: `${depth}`, attachments: depth > 0 ? [{ message: nested(depth - 1) }] : [] })
    expect(read(nested(15))).toMatchObject({ cut: undefined, parts: { length: 16 } })
    expect(read(nested(100)).cut).toBe('it is nested more than 32 deep')
    expect(
      openContainer(build(nested(100)))
        .mime.toString()
        .match(/MIME-Version/g),
    ).toHaveLength(18)
    const many = { attachments: Array(1100).fill({ type: 'text/plain', data: bytesOf('a') }) }
    expect(read(many).cut).toBe('it has more than 1000 parts')
    expect(
      openContainer(build(many))
        .mime.toString()
        .match(/Content-Disposition/g),
    ).toHaveLength(1001)
  })

  test('limits the RTF of all messages together', () => {
    const rtf = compressedRtf(`{\\rtf1 ${'a'.repeat(1.5 * 2 ** 20)}}`)
    const lengths = texts({ rtf, attachments: [{ message: { rtf } }] }).map((text) => text.length)
    expect(lengths).toEqual([1.5 * 2 ** 20, 2 ** 19 - 15])
  })

  test('limits the bodies of all messages together', () => {
    const html = Buffer.alloc(5 * 2 ** 20, 'a')
    const lengths = texts({ html, attachments: [{ message: { html } }] }).map((text) => text.length)
    expect(lengths).toEqual([5 * 2 ** 20, 3 * 2 ** 20])
  })

  test('guesses the charset of a limited number of strings', () => {
    const body = ansi(`${PRIVET_IN_1251}, \xea\xe0\xea \xe4\xe5\xeb\xe0 \xed\xe0 \xf0\xe0\xe1\xee\xf2\xe5? `.repeat(5))
    const starts = texts({ attachments: Array(33).fill({ message: { body } }) }).map((text) => text.slice(0, 6))
    expect(starts).toEqual([...Array(32).fill('Привет'), 'Ïðèâåò'])
  })

  test('keeps the HTML after a null character', () => {
    expect(texts({ html: bytesOf('a\0b\0') })).toEqual(['a\0b'])
  })

  test('yields a subject without a body, but not an empty message', () => {
    expect(subjectOf({ subject: 'Only' })).toBe('Only')
    expect(openContainer(build({ messageClass: 'IPM.Note' }))).toBeUndefined()
  })
})

test('opens signed-data', () => {
  expect(openContainer(signedData(ENTITY))).toEqual({ kind: 'smime', mime: Buffer.from(ENTITY) })
})

test('leaves other data alone', () => {
  for (const bytes of [bytesOf(), bytesOf('0 items'), png(), compoundFile({ WordDocument: FILE }), signedData()])
    expect(openContainer(bytes)).toBeUndefined()
})

const SEEDS = [msgFile(FULL), tnefFile(FULL), signedData(ENTITY), signedData(ENTITY, 5)]

function openWithinBounds(bytes) {
  expect(openContainer(bytes)?.mime.length ?? 0).toBeLessThan(1000 + 30 * bytes.length)
}

fuzz('mail containers', { seeds: SEEDS, read: openWithinBounds })

test('survives a wrong length or sector number at any offset', () => {
  for (const seed of SEEDS)
    for (let at = 0; at + 4 <= seed.length; at += 4) {
      const bytes = Buffer.from(seed)
      for (const value of [1, 0x7fffffff]) {
        bytes.writeUInt32LE(value, at)
        openWithinBounds(bytes)
      }
    }
})
