import { describe, expect, test } from 'vitest'
import { fuzz } from '../../../test/fuzz/fuzzer.js'
import { bytesOf, gif, jpeg, png, pngChunk, webp } from '../../../test/support/mail-containers.js'
import { imageContent, pixelSize } from './image-content.js'

const contentOf = (bytes) => Buffer.concat(imageContent(bytes)).toString('hex')
const inserted = (bytes, at, piece) => bytesOf(bytes.subarray(0, at), piece, bytes.subarray(at))

const FORMATS = Object.entries({
  png,
  jpeg,
  gif,
  webp,
  'lossless webp': (options) => webp({ ...options, lossless: true }),
  'animated webp': (options) => webp({ ...options, animated: true }),
})

describe.each(FORMATS)('%s', (_, image) => {
  test('has the same content whatever its metadata, splitting and trailing bytes', () => {
    expect(contentOf(bytesOf(image({ comment: 'Copy 123', chunkBytes: 7 }), 'trailing'))).toBe(contentOf(image()))
  })

  test('has other content if its pixels or size differ', () => {
    expect(new Set([{}, { seed: 2 }, { width: 30, height: 40 }].map((each) => contentOf(image(each)))).size).toBe(3)
  })

  test('is not copied', () => {
    const bytes = image()
    const pieces = imageContent(bytes)
    bytes.fill(0)
    expect(new Set(Buffer.concat(pieces))).toEqual(new Set([0]))
  })

  test('keeps the rest from the damage on', () => {
    const bytes = image().subarray(0, -100)
    expect(imageContent(bytes).at(-1).subarray(-50)).toEqual(bytes.subarray(-50))
  })

  test('has a size', () => {
    for (const comment of ['', 'Copy']) expect(pixelSize(image({ width: 300, height: 2, comment }))).toEqual([300, 2])
  })
})

test('transparency is content, but the delay of a frame is not', () => {
  const control = (flags, delay) => inserted(gif(), 19, [0x21, 0xf9, 4, flags, delay, 0, 1, 0])
  expect(contentOf(control(0, 9))).toBe(contentOf(gif()))
  expect(contentOf(control(1, 0))).not.toBe(contentOf(gif()))
  expect(contentOf(inserted(png(), 33, pngChunk('tRNS', [0, 1])))).not.toBe(contentOf(png()))
})

test('ignores fill bytes in a JPEG', () => {
  expect(contentOf(inserted(jpeg(), -2, [0xff, 0xff]))).toBe(contentOf(jpeg()))
})

test('WebP images that declare no length stay different', () => {
  expect(contentOf(webp().fill(0, 4, 8))).not.toBe(contentOf(webp({ seed: 2 }).fill(0, 4, 8)))
})

test('limits the number of pieces', () => {
  const chunk = pngChunk('IDAT', 'a')
  const pieces = imageContent(inserted(png(), 33, Buffer.alloc(chunk.length * 150_000, chunk)))
  expect(pieces.length).toBe(100_001)
  expect(pieces.at(-1).subarray(-12)).toEqual(pngChunk('IEND', ''))
})

test.each(['', 'GIF', 'RIFF\0\0\0\0WAVEfmt ', '%PDF-1.7'])('%j is no image', (text) => {
  expect([imageContent(bytesOf(text)), pixelSize(bytesOf(text))]).toEqual([undefined, undefined])
})

fuzz('images', {
  seeds: FORMATS.map(([, image]) => image({ comment: 'Copy', chunkBytes: 100 })),
  read(bytes) {
    pixelSize(bytes)
    expect(Buffer.concat(imageContent(bytes) ?? []).length).toBeLessThanOrEqual(bytes.length)
  },
})
