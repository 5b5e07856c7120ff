import { Decompress } from 'fzstd'
import { MailBuffer } from '../../formats/mail/message.js'
import { MAX_MAIL_BYTES } from '../../formats/mail/mime.js'

const MAGIC = '28b52ffd'
const MAX_WINDOW_BYTES = 64 * 1024 * 1024
/** The decoder copies its whole window for each block, however small. Copying this much takes about a second. */
const MAX_MOVED_BYTES = 2 ** 33
const LEAST_BLOCK_COST = 128 * 1024
const RUN_OF_ONE_BYTE = 1

/**
 * Decompresses one zstd frame (RFC 8878), up to the size limit of a mail, and yields after each block. Throws for any
 * other input.
 */
export function* decompressMail(compressed: Buffer): Generator<void, Buffer> {
  const mail = new MailBuffer()
  const decoder = new Decompress((chunk) => mail.add(chunk))
  let at = 0
  // Four bytes can decompress to 128 KiB, so the decoder is fed one block at a time.
  for (const end of blockEndsOf(compressed)) {
    if (mail.received > MAX_MAIL_BYTES) break
    decoder.push(compressed.subarray(at, end), end === compressed.length)
    at = end
    yield
  }
  return mail.take()
}

/**
 * Returns where each block ends. It checks the frame's cost from its headers alone, before the decoder allocates the
 * memory that they request.
 */
function blockEndsOf(frame: Buffer): number[] {
  if (frame.toString('hex', 0, 4) !== MAGIC) throw new RangeError('it does not start as a frame')
  const descriptor = frame[4] ?? 0
  const oneSegment = (descriptor & 0x20) !== 0
  const sizeAt = (oneSegment ? 5 : 6) + ([0, 1, 2, 4][descriptor & 3] as number)
  let at = sizeAt + (descriptor >> 6 === 0 ? Number(oneSegment) : 2 ** (descriptor >> 6))
  const code = frame[5] ?? 0
  const window = oneSegment
    ? frame.subarray(sizeAt, at).reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (10 + (code >> 3)) * (1 + (code & 7) / 8)
  if (window > MAX_WINDOW_BYTES) throw new RangeError('its window is larger than 64 MiB')

  const ends: number[] = []
  for (let moved = 0, last = false; !last; ) {
    if (at + 3 > frame.length) throw new RangeError('it is cut short')
    const header = frame.readUIntLE(at, 3)
    last = (header & 1) === 1
    at += 3 + (((header >> 1) & 3) === RUN_OF_ONE_BYTE ? 1 : header >> 3)
    ends.push(last ? frame.length : at)
    moved += Math.max(window, LEAST_BLOCK_COST)
    if (moved > MAX_MOVED_BYTES) throw new RangeError('it has too many blocks for its window')
  }
  const checksum = descriptor & 4
  if (at + checksum < frame.length) throw new RangeError('it has more than one frame')
  return ends
}
