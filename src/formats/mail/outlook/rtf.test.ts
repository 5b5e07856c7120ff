import { expect, test } from 'vitest'
import { fuzz } from '../../../../test/fuzz/fuzzer.js'
import { bytesOf } from '../../../../test/support/mail-containers.js'
import { readRtf } from './rtf.js'

const FONTS = String.raw`{\fonttbl{\f0 Arial;}{\f1\fcharset204 Arial;}{\f2\fcharset128 Gothic;}}`
const rtf = (content) => bytesOf(String.raw`{\rtf1\ansi\ansicpg1250\deff0${FONTS}${content}}`)

const TEXTS = [
  ['paragraphs and symbols', String.raw`a\par b\tab\{\\\}\emdash`, 'a\r\nb\t{\\}—'],
  ['line ends in the source', 'a\r\nb', 'ab'],
  ['the code page of the document', String.raw`\'b9`, 'ą'],
  ['the code page of a font, to the end of its group', String.raw`{\f1\'df}\'b9`, 'Яą'],
  ['a character whose second byte is a letter or a backslash', String.raw`\f2\'83A\'83\\`, 'アソ'],
  ['Unicode and its fallback', String.raw`\u233?a\uc2\u26481\'93\'8cb\uc0\u-10179\u-8704 c`, 'éa東b😀c'],
  ['groups without text', String.raw`{\*\unknown x{y}}{\info{\title x}}{\pict 00ff}a`, 'a'],
  ['hidden text', String.raw`a{\v x}b\v x\v0 c`, 'abc'],
  ['binary data', String.raw`a\bin3 }}}b\bin2000000000 c`, 'ab'],
  ['data after the document', 'a}b', 'a'],
]

test.each(TEXTS)('reads %s', (_, content, text) => {
  expect(readRtf(rtf(content))).toEqual({ isHtml: false, text })
})

const HTML = bytesOf(
  String.raw`{\rtf1\ansi\fromhtml1${FONTS}{\*\htmltag64 <li title="\'e9">}{\pntext *\tab}\htmlrtf {\f1 x\htmlrtf0 \'df`,
  String.raw`{\*\htmltag84 &amp;}\htmlrtf &}\htmlrtf0 {\*\mhtmltag84 <img src="a">}{\*\htmltag84 <img src="cid:a">\par}}`,
)

test('restores encapsulated HTML', () => {
  expect(readRtf(HTML)).toEqual({ isHtml: true, text: '<li title="é">Я&amp;<img src="cid:a">\r\n' })
})

test('reads text inside and after very deep groups', () => {
  expect(readRtf(rtf(`${'{'.repeat(100_000)}a\\v x${'}'.repeat(100_000)}b`)).text).toBe('ab')
})

fuzz('RTF', { seeds: [HTML, ...TEXTS.map(([, content]) => rtf(content))], read: readRtf })
