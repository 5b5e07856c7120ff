import { SHINGLES } from '../../../similarity/shingler.js'
import { SKETCH_BYTES } from '../../../similarity/sketch.js'
import { DIGEST_BYTES } from '../hash.js'
import type { StoredHash } from '../storage.js'

const SHINGLES_AT = 9
const SKETCH_AT = SHINGLES_AT + 8 * SHINGLES

/** Encodes a hash for storage, without its digest: flag, weight and time, then the shingles and sketch if present. */
export function encodeHash({ flag, weight, time, shingles, sketch }: StoredHash): Buffer {
  const head = Buffer.alloc(SHINGLES_AT, flag)
  head.writeInt32LE(weight, 1)
  head.writeUInt32LE(time, 5)
  return Buffer.concat(shingles ? [head, shingles, ...(sketch ? [sketch] : [])] : [head])
}

export function decodeHash(digest: Uint8Array, record: Buffer): StoredHash {
  if (digest.length !== DIGEST_BYTES || ![SHINGLES_AT, SKETCH_AT, SKETCH_AT + SKETCH_BYTES].includes(record.length))
    throw new RangeError('a stored hash has the wrong length')
  return {
    digest,
    flag: record[0] as number,
    weight: record.readInt32LE(1),
    time: record.readUInt32LE(5),
    shingles: record.length > SHINGLES_AT ? record.subarray(SHINGLES_AT, SKETCH_AT) : undefined,
    sketch: record.length > SKETCH_AT ? record.subarray(SKETCH_AT) : undefined,
  }
}
