import { blake2b } from '@noble/hashes/blake2.js'
import { loadWasm } from '../lib/wasm.js'
import { LANES, makeSketch } from './sketch.js'

export const SHINGLES = 32
export const RSPAMD_ALGORITHMS = ['siphash', 'mumhash', 'xxhash', 'fasthash'] as const
export type RspamdAlgorithm = (typeof RSPAMD_ALGORITHMS)[number]

type Address = { readonly value: number }

interface Exports
  extends Record<'MAX_BYTES' | 'TEXT' | 'KEYS' | 'SHINGLES' | 'SKETCH' | 'PLACES' | 'SCRATCH', Address> {
  readonly memory: { readonly buffer: ArrayBuffer }
  trigrams(length: number): number
  gramHashes(length: number): number
  hashText(length: number): number
  rspamd(algorithm: number, words: number): void
  thinningSeed(count: number): bigint
}

class WasmModule {
  readonly exports = loadWasm<Exports>('shingles')
  readonly text = this.#view('TEXT', this.exports.MAX_BYTES.value)
  readonly keys = this.#view('KEYS', 16 * SHINGLES)
  readonly shingles = this.#view('SHINGLES', 8 * SHINGLES)
  readonly lanes = this.#view('SKETCH', LANES)
  readonly places = new Uint32Array(this.exports.memory.buffer, this.exports.PLACES.value, LANES)

  #view(name: 'TEXT' | 'KEYS' | 'SHINGLES' | 'SKETCH', length: number): Buffer {
    return Buffer.from(this.exports.memory.buffer, this.exports[name].value, length)
  }
}

let loaded: WasmModule | undefined

function wasmModule(): WasmModule {
  loaded ??= new WasmModule()
  return loaded
}

/** Computes shingles under one secret key. Words are passed as one string, with a space after each word. */
export class Shingler {
  readonly #keys = Buffer.alloc(16 * SHINGLES)

  /** As in Rspamd, each key is derived from the previous key. */
  constructor(secret: string) {
    let key = blake2b(Buffer.from(secret)).subarray(0, 16)
    for (let shingle = 0; shingle < SHINGLES; shingle++) {
      key = blake2b(key).subarray(0, 16)
      this.#keys.set(key, 16 * shingle)
    }
  }

  /** Requires at least three words. */
  trigrams(words: string): { readonly shingles: Buffer; readonly sketch: Buffer } {
    const { exports, shingles, lanes, places } = wasmModule()
    const grams = exports.trigrams(this.#load(words))
    return { shingles: Buffer.from(shingles), sketch: makeSketch(lanes, places, grams) }
  }

  /** Returns a hash of each of the first 3-grams, in order. Requires at least three words. */
  gramHashes(words: string, most: number): Int32Array {
    const { exports } = wasmModule()
    const count = exports.gramHashes(this.#load(words))
    return new Int32Array(exports.memory.buffer, exports.SCRATCH.value, Math.min(count, most)).slice()
  }

  /** Returns 32 bits of the text's keyed SipHash. */
  hash(text: string): number {
    return wasmModule().exports.hashText(this.#load(text))
  }

  /** As in Rspamd, the last two words are ignored. */
  rspamd(algorithm: RspamdAlgorithm, words: string, count: number): Buffer {
    const { exports, shingles } = wasmModule()
    this.#load(words)
    exports.rspamd(RSPAMD_ALGORITHMS.indexOf(algorithm), count - 2)
    return Buffer.from(shingles)
  }

  #load(words: string): number {
    const { keys, text } = wasmModule()
    if (words.length * 3 > text.length) throw new RangeError('the text is too long to hash')
    keys.set(this.#keys)
    return text.write(words)
  }
}

/** Computes the seed with which Rspamd samples a long text, from the first 8 bytes of each word. */
export function thinningSeed(words: readonly string[]): bigint {
  const { exports, text } = wasmModule()
  for (const [index, word] of words.entries()) text.write(word.slice(0, 9), 8 * index)
  return BigInt.asUintN(64, exports.thinningSeed(words.length))
}
