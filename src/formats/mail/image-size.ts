/** Returns the width and height of a PNG, GIF, JPEG or BMP image, or undefined for any other data. */
export function imageSize(bytes: Buffer): readonly [width: number, height: number] | undefined {
  if (bytes.length < 26) return undefined
  const start = bytes.toString('latin1', 0, 4)
  if (start === '\x89PNG') return [bytes.readUInt32BE(16), bytes.readUInt32BE(20)]
  if (start === 'GIF8') return [bytes.readUInt16LE(6), bytes.readUInt16LE(8)]
  if (start.startsWith('BM')) return [bytes.readInt32LE(18), Math.abs(bytes.readInt32LE(22))]
  if (!start.startsWith('\xff\xd8')) return undefined
  for (let at = 2; at + 9 < bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2)) {
    const marker = bytes[at + 1] as number
    // Markers 0xc0 to 0xcf start a frame, except for three that define tables.
    if (marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker))
      return [bytes.readUInt16BE(at + 7), bytes.readUInt16BE(at + 5)]
  }
  return undefined
}
