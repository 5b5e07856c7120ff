// What is stored of a mail's text beside its digest: shingles to find it by, and a sample to compare it by.
import { SHINGLES } from '../../../similarity/shingler.js'
import { SKETCH_BYTES } from '../../../similarity/sketch.js'

/** The sample is stored in the place of a sketch: 24 bits of up to 80 evenly spaced 3-grams, in order, then the signs. */
export const MAX_SAMPLES = 80
export const SAMPLE_MASK = 0xffffff
const SIGNS_AT = 3 * MAX_SAMPLES
/** What a mail is known by apart from its text. Each is stored as a key of 16 bits, which is 0 if the mail has none. */
export const SIGNS = ['subject', 'layout', 'words', 'paths', 'linkHosts', 'imageHosts', 'firstImage', 'sender'] as const
export type Sign = (typeof SIGNS)[number]
const GRAMS_AT = SIGNS_AT + 2 * SIGNS.length
const LEAD_AT = GRAMS_AT + 2

/** The first shingles are keys of the mail's hosts and structure. Each of the others is a 3-gram's hash. */
export const KEY_PLACES = 5

const SMALLEST = new Int32Array(SHINGLES)

export function placeOf(gram: number): number {
  return KEY_PLACES + ((gram >>> 8) % (SHINGLES - KEY_PLACES))
}

/**
 * Each 3-gram belongs to one place, and a place holds its smallest. So a mail that contains a learned text finds it by
 * looking up each of its own 3-grams, however much else it says. An empty place repeats the next one.
 */
export function makeShingles(grams: Int32Array, keys: readonly number[]): Buffer {
  const values = SMALLEST.fill(0)
  for (const gram of grams) {
    const place = placeOf(gram)
    // Comparing the product keeps the stored values evenly spread, which the index relies on.
    if (values[place] === 0 || rankOf(gram) < rankOf(values[place] as number)) values[place] = gram
  }
  const shingles = Buffer.allocUnsafe(8 * SHINGLES).fill(0)
  let next = values.find((value) => value !== 0) ?? 0
  for (let place = SHINGLES - 1; place >= 0; place--) {
    next = values[place] || next
    shingles.writeInt32LE(keys[place] || next, 8 * place)
  }
  return shingles
}

function rankOf(gram: number): number {
  return Math.imul(gram, 0x9e3779b1) >>> 0
}

/** `lead` is the number of words before the first link or image. */
export function makeSample(grams: Int32Array, signs: Readonly<Record<Sign, number>>, lead: number): Buffer {
  const sample = Buffer.allocUnsafe(SKETCH_BYTES).fill(0)
  const count = Math.min(grams.length, MAX_SAMPLES)
  for (let each = 0; each < count; each++)
    sample.writeUIntLE((grams[Math.floor(((each + 0.5) * grams.length) / count)] as number) & SAMPLE_MASK, 3 * each, 3)
  for (const [index, name] of SIGNS.entries())
    sample.writeUInt16LE(signs[name] && (signs[name] & 0xffff || 1), SIGNS_AT + 2 * index)
  sample.writeUInt16LE(grams.length, GRAMS_AT)
  sample.writeUInt16LE(Math.min(lead, 0xffff), LEAD_AT)
  return sample
}

export function sampledGram(sample: Uint8Array, index: number): number {
  return uint16At(sample, 3 * index) | ((sample[3 * index + 2] as number) << 16)
}

export const gramCountOf = (sample: Uint8Array): number => uint16At(sample, GRAMS_AT)
export const leadOf = (sample: Uint8Array): number => uint16At(sample, LEAD_AT)

export const hasSign = (sample: Uint8Array, sign: Sign): boolean => signAt(sample, SIGNS.indexOf(sign)) !== 0
const signAt = (sample: Uint8Array, index: number): number => uint16At(sample, SIGNS_AT + 2 * index)

export function sharedSigns(a: Uint8Array, b: Uint8Array): Set<Sign> {
  const shared = new Set<Sign>()
  for (let index = 0; index < SIGNS.length; index++)
    if (signAt(a, index) !== 0 && signAt(a, index) === signAt(b, index)) shared.add(SIGNS[index] as Sign)
  return shared
}

function uint16At(bytes: Uint8Array, at: number): number {
  return (bytes[at] as number) | ((bytes[at + 1] as number) << 8)
}
