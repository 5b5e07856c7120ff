import { imageSize } from './image-size.js'

/** After this many pieces, the rest of the image is one piece, because each piece costs about 100 bytes of memory. */
const MAX_PIECES = 100_000

/** Collects the ranges of an image that decide its pixels. */
class Pieces {
  readonly list: Buffer[] = []
  readonly #bytes: Buffer

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  get hasRoom(): boolean {
    return this.list.length < MAX_PIECES
  }

  keep(start: number, end: number): void {
    if (start < Math.min(end, this.#bytes.length)) this.list.push(this.#bytes.subarray(start, end))
  }
}

/** Returns the offset at which it had to stop, or undefined if it reached the end of the image. */
type Reader = (bytes: Buffer, pieces: Pieces) => number | undefined

/**
 * Returns the pieces of a PNG, JPEG, GIF or WebP image that decide its pixels, or undefined for any other data. Their
 * concatenation does not depend on metadata, on how the compressed data is split, or on bytes after the image. In a
 * damaged image, everything from the damage on is one piece. Nothing is copied or decompressed.
 */
export function imageContent(bytes: Buffer): Buffer[] | undefined {
  const read = readerFor(bytes)
  if (!read) return undefined
  const pieces = new Pieces(bytes)
  pieces.keep(read(bytes, pieces) ?? bytes.length, bytes.length)
  return pieces.list
}

/** Returns the width and height of a WebP, PNG, GIF, JPEG or BMP image, or undefined for any other data. */
export function pixelSize(bytes: Buffer): readonly [width: number, height: number] | undefined {
  if (readerFor(bytes) !== readWebp) return imageSize(bytes)
  const type = bytes.toString('latin1', 12, 16)
  if (type === 'VP8L' && bytes.length >= 25) {
    const bits = bytes.readUInt32LE(21)
    return [(bits & 0x3fff) + 1, ((bits >> 14) & 0x3fff) + 1]
  }
  if (bytes.length < 30) return undefined
  if (type === 'VP8X') return [bytes.readUIntLE(24, 3) + 1, bytes.readUIntLE(27, 3) + 1]
  return type === 'VP8 ' ? [bytes.readUInt16LE(26) & 0x3fff, bytes.readUInt16LE(28) & 0x3fff] : undefined
}

function readerFor(bytes: Buffer): Reader | undefined {
  const start = bytes.toString('latin1', 0, 12)
  if (start.startsWith('\x89PNG\r\n\x1a\n')) return readPng
  if (start.startsWith('\xff\xd8\xff')) return readJpeg
  if (/^GIF8[79]a/.test(start)) return readGif
  return start.startsWith('RIFF') && start.slice(8) === 'WEBP' ? readWebp : undefined
}

function readPng(bytes: Buffer, pieces: Pieces): number | undefined {
  pieces.keep(0, 8)
  // In an image without indexed colour, a palette is only a suggestion.
  const isIndexed = bytes[25] === 3
  let at = 8
  while (at + 12 <= bytes.length && pieces.hasRoom) {
    const type = bytes.toString('latin1', at + 4, at + 8)
    const end = at + 8 + bytes.readUInt32BE(at)
    if (type === 'IEND') return undefined
    if (end + 4 > bytes.length || !/^[a-z]{4}$/i.test(type)) break
    if (type === 'IDAT') pieces.keep(at + 8, end)
    // The chunks of an animation start with a sequence number, which depends on how the frames are split.
    else if (type === 'fdAT' || type === 'fcTL') pieces.keep(at + 12, end)
    else if (type === 'IHDR' || type === 'tRNS' || (type === 'PLTE' && isIndexed)) pieces.keep(at, end)
    at = end + 4
  }
  return at
}

const JPEG = { fill: 0xff, endOfImage: 0xd9, startOfScan: 0xda, comment: 0xfe }
const isRestart = (marker: number): boolean => marker >= 0xd0 && marker <= 0xd7

function readJpeg(bytes: Buffer, pieces: Pieces): number | undefined {
  pieces.keep(0, 2)
  let at = 2
  while (bytes[at] === 0xff && pieces.hasRoom) {
    const marker = bytes[at + 1] ?? 0
    if (marker === JPEG.endOfImage) return undefined
    if (marker === JPEG.fill) {
      at++
      continue
    }
    if (marker < 0xc0 || at + 4 > bytes.length) break
    let end = at + 2 + (isRestart(marker) ? 0 : bytes.readUInt16BE(at + 2))
    if (end > bytes.length) break
    if (marker === JPEG.startOfScan || isRestart(marker)) end = endOfScan(bytes, end)
    // Markers 0xe0 to 0xef start application data such as JFIF, EXIF, XMP and ICC.
    if (marker >> 4 !== 0xe && marker !== JPEG.comment) pieces.keep(at, end)
    at = end
  }
  return at
}

/** A scan has no declared length. It ends at the first 0xff that is neither escaped nor a restart marker. */
function endOfScan(bytes: Buffer, start: number): number {
  for (let at = start; at + 1 < bytes.length; at++)
    if (bytes[at] === 0xff && bytes[at + 1] !== 0 && !isRestart(bytes[at + 1] as number)) return at
  return bytes.length
}

const GIF = { extension: 0x21, image: 0x2c, trailer: 0x3b, graphicControl: 0xf9 }
const colourTableBytes = (flags = 0): number => (flags & 0x80 ? 6 << (flags & 7) : 0)

function readGif(bytes: Buffer, pieces: Pieces): number | undefined {
  // The version is left out because adding a comment changes it, and so is the aspect ratio.
  let at = 13 + colourTableBytes(bytes[10])
  pieces.keep(0, 3)
  pieces.keep(6, 12)
  pieces.keep(13, at)
  while (pieces.hasRoom && bytes[at] !== GIF.trailer) {
    const isImage = bytes[at] === GIF.image
    if (!isImage && bytes[at] !== GIF.extension) return at
    const blocks = isImage ? at + 11 + colourTableBytes(bytes[at + 9]) : at + 2
    let end = blocks
    while (bytes[end]) end += 1 + (bytes[end] as number)
    if (end >= bytes.length) return at
    if (isImage) {
      pieces.keep(at, blocks)
      for (at = blocks; at < end; at += 1 + (bytes[at] as number)) {
        if (!pieces.hasRoom) return at
        pieces.keep(at + 1, at + 1 + (bytes[at] as number))
      }
    } else if (bytes[at + 1] === GIF.graphicControl) {
      // Only transparency and a disposal method that clears the frame affect pixels. The delay does not.
      const flags = bytes[at + 3] ?? 0
      if (flags & 0b11001) pieces.keep(at + 3, at + 4)
      if (flags & 1) pieces.keep(at + 6, at + 7)
    }
    at = end + 1
  }
  return bytes[at] === GIF.trailer ? undefined : at
}

function readWebp(bytes: Buffer, pieces: Pieces): number | undefined {
  pieces.keep(8, 12)
  const fileEnd = 8 + bytes.readUInt32LE(4)
  let hasFrame = false
  let at = 12
  while (at < fileEnd && at + 8 <= bytes.length && pieces.hasRoom) {
    const type = bytes.toString('latin1', at, at + 4)
    const size = bytes.readUInt32LE(at + 4)
    const end = at + 8 + size
    if (end > Math.min(fileEnd, bytes.length)) break
    const isFrame = type === 'VP8 ' || type === 'VP8L'
    hasFrame ||= isFrame
    if (isFrame || type === 'ALPH') pieces.keep(at, end)
    // The canvas differs from the frame only in an animation.
    else if (type === 'VP8X' && (bytes[at + 8] ?? 0) & 2) pieces.keep(at + 12, end)
    else if (type === 'ANMF') {
      // The position, size and blending of the frame are kept, without its duration. Its own chunks follow.
      pieces.keep(at + 8, at + 20)
      pieces.keep(at + 23, at + 24)
    }
    at = type === 'ANMF' ? at + 24 : end + (size & 1)
  }
  return at >= fileEnd && hasFrame ? undefined : at
}
