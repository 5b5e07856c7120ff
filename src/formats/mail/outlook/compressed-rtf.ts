const HEADER_BYTES = 16
const WINDOW_BYTES = 4096
/** A reference of two bytes yields at most 17, and eight references share one more byte of flags. */
const MAX_EXPANSION = 8

/** The text that the window starts with, as MS-OXRTFCP defines it. */
const DICTIONARY =
  '{\\rtf1\\ansi\\mac\\deff0\\deftab720{\\fonttbl;}{\\f0\\fnil \\froman \\fswiss \\fmodern \\fscript \\fdecor ' +
  'MS Sans SerifSymbolArialTimes New RomanCourier{\\colortbl\\red0\\green0\\blue0\r\n' +
  '\\par \\pard\\plain\\f0\\fs20\\b\\i\\u\\tab\\tx'

/** Returns at most `maxBytes` of the RTF in PidTagRtfCompressed. The declared sizes and the checksum are ignored. */
export function decompressRtf(bytes: Buffer, maxBytes: number): Buffer {
  const method = bytes.toString('latin1', 8, 12)
  if (method === 'MELA') return bytes.subarray(HEADER_BYTES, HEADER_BYTES + maxBytes)
  if (method !== 'LZFu') return Buffer.alloc(0)

  const output = Buffer.alloc(DICTIONARY.length + Math.min(maxBytes, bytes.length * MAX_EXPANSION))
  let length = output.write(DICTIONARY, 'latin1')
  // The bit above the eight flags shows when they have run out.
  let flags = 1
  for (let at = HEADER_BYTES; at < bytes.length && length < output.length; ) {
    if (flags === 1) {
      flags = 0x100 | (bytes[at++] as number)
      continue
    }
    if (flags & 1) {
      if (at + 2 > bytes.length) break
      const reference = bytes.readUInt16BE(at)
      at += 2
      const distance = (length - (reference >> 4)) & (WINDOW_BYTES - 1)
      if (distance === 0) break
      const end = Math.min(output.length, length + (reference & 0xf) + 2)
      for (; length < end; length++) output[length] = output[length - distance] ?? 0
    } else output[length++] = bytes[at++] as number
    flags >>= 1
  }
  return output.subarray(DICTIONARY.length, length)
}
