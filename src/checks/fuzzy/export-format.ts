import { isMap } from '../../core/event.js'
import { SHINGLES } from '../../similarity/shingler.js'
import { SKETCH_BYTES } from '../../similarity/sketch.js'
import { DIGEST_BYTES, hex } from './hash.js'
import { MAX_MESSAGE_ID, type StoredHash } from './storage.js'

/** Converts a hash to the JSON object that `fuzzy export` writes on each line. Bytes are in hexadecimal. */
export function toExported({ digest, flag, weight, time, shingles, sketch, messageId }: StoredHash): object {
  return {
    digest: hex(digest),
    flag,
    weight,
    time,
    shingles: shingles && hex(shingles),
    sketch: sketch && hex(sketch),
    message_id: messageId,
  }
}

export function fromExported(line: unknown): StoredHash {
  if (!isMap(line)) throw new TypeError('it is not a JSON object')
  const bytes = (name: string, length: number): Buffer => {
    const text = line[name]
    if (typeof text === 'string' && text.length === 2 * length && /^[\da-f]*$/i.test(text))
      return Buffer.from(text, 'hex')
    throw new TypeError(`"${name}" must be ${2 * length} hexadecimal digits`)
  }
  const whole = (name: string, least: number, most: number): number => {
    const number = typeof line[name] === 'string' && line[name] ? Number(line[name]) : line[name]
    if (typeof number === 'number' && Number.isInteger(number) && number >= least && number <= most) return number
    throw new TypeError(`"${name}" must be a whole number from ${least} to ${most}`)
  }
  const { message_id: id = '' } = line
  if (typeof id !== 'string' || id.length > MAX_MESSAGE_ID || /[^!-~]/.test(id))
    throw new TypeError(`"message_id" must be at most ${MAX_MESSAGE_ID} ASCII characters, without spaces`)
  return {
    digest: bytes('digest', DIGEST_BYTES),
    flag: whole('flag', 0, 255),
    weight: whole('weight', -(2 ** 31), 2 ** 31 - 1),
    time: whole('time', 0, 2 ** 32 - 1),
    shingles: line.shingles ? bytes('shingles', 8 * SHINGLES) : undefined,
    sketch: line.sketch ? bytes('sketch', SKETCH_BYTES) : undefined,
    messageId: id || undefined,
  }
}
