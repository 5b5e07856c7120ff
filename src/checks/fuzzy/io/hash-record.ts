import { SHINGLES } from '../../../similarity/shingler.js'
import { SKETCH_BYTES } from '../../../similarity/sketch.js'
import { DIGEST_BYTES } from '../hash.js'
import { MAX_MESSAGE_ID, type StoredHash } from '../storage.js'

const SHINGLES_AT = 9
const SKETCH_AT = SHINGLES_AT + 8 * SHINGLES
const LENGTHS = [SHINGLES_AT, SKETCH_AT, SKETCH_AT + SKETCH_BYTES]

/**
 * Encodes a hash for storage, without its digest: flag, weight and time, then the shingles and sketch if present. A
 * Message-ID follows in a field of fixed length, so that the length of a record still tells what it holds.
 */
export function encodeHash({ flag, weight, time, shingles, sketch, messageId }: StoredHash): Buffer {
  const head = Buffer.alloc(SHINGLES_AT, flag)
  head.writeInt32LE(weight, 1)
  head.writeUInt32LE(time, 5)
  const id = messageId ? [Buffer.from(messageId.padEnd(MAX_MESSAGE_ID), 'latin1')] : []
  return Buffer.concat([head, ...(shingles ? [shingles, ...(sketch ? [sketch] : [])] : []), ...id])
}

export function decodeHash(digest: Uint8Array, stored: Buffer): StoredHash {
  const record = LENGTHS.includes(stored.length) ? stored : stored.subarray(0, -MAX_MESSAGE_ID)
  if (digest.length !== DIGEST_BYTES || !LENGTHS.includes(record.length))
    throw new RangeError('a stored hash has the wrong length')
  return {
    digest,
    flag: record[0] as number,
    weight: record.readInt32LE(1),
    time: record.readUInt32LE(5),
    shingles: record.length > SHINGLES_AT ? record.subarray(SHINGLES_AT, SKETCH_AT) : undefined,
    sketch: record.length > SKETCH_AT ? record.subarray(SKETCH_AT) : undefined,
    messageId: record === stored ? undefined : stored.toString('latin1', record.length).trimEnd(),
  }
}
