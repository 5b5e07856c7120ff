import {
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  type KeyObject,
  randomBytes,
  timingSafeEqual,
} from 'node:crypto'
import { poly1305 } from '@noble/ciphers/_poly1305.js'
import { hchacha, xchacha20 } from '@noble/ciphers/chacha.js'

const NONCE_BYTES = 24
const MAC_BYTES = 16
/** The size of the first keystream block, in bytes. That block supplies the MAC key. */
const FIRST_BLOCK = 64
/** An encrypted request consists of this magic, 8 bytes of the storage's key, the client's key, and the box. */
export const MAGIC = Buffer.from('rsfe')
export const CLIENT_KEY_AT = 12
export const BOX_AT = 44

/** The DER prefixes of X25519 keys. */
const PRIVATE_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex')
const PUBLIC_PREFIX = Buffer.from('302a300506032b656e032100', 'hex')

export class KeyPair {
  readonly privateKey: Buffer
  readonly publicKey: Buffer
  readonly #key: KeyObject

  constructor(privateKey: Buffer = randomBytes(32)) {
    this.privateKey = privateKey
    this.#key = createPrivateKey({ key: Buffer.concat([PRIVATE_PREFIX, privateKey]), format: 'der', type: 'pkcs8' })
    this.publicKey = createPublicKey(this.#key).export({ format: 'der', type: 'spki' }).subarray(-32)
  }

  /** Throws if the peer's public key yields no shared secret. */
  boxWith(theirs: Uint8Array): Box {
    const publicKey = createPublicKey({ key: Buffer.concat([PUBLIC_PREFIX, theirs]), format: 'der', type: 'spki' })
    const words = (bytes: Uint8Array): Uint32Array => new Uint32Array(Uint8Array.from(bytes).buffer)
    const key = new Uint32Array(8)
    hchacha(
      words(Buffer.from('expand 32-byte k')),
      words(diffieHellman({ privateKey: this.#key, publicKey })),
      new Uint32Array(4),
      key,
    )
    return new Box(new Uint8Array(key.buffer))
  }
}

/**
 * XChaCha20 with Poly1305 over the ciphertext alone, as in Rspamd. This differs from both the IETF and the NaCl
 * construction.
 */
export class Box {
  readonly #key: Uint8Array

  constructor(key: Uint8Array) {
    this.#key = key
  }

  seal(plain: Uint8Array): Buffer {
    const nonce = randomBytes(NONCE_BYTES)
    const [macKey, sealed] = this.#crypt(nonce, plain)
    return Buffer.concat([nonce, poly1305(sealed, macKey), sealed])
  }

  /** Returns undefined if the box is forged or corrupt. */
  open(box: Buffer): Buffer | undefined {
    if (box.length < NONCE_BYTES + MAC_BYTES) return undefined
    const sealed = box.subarray(NONCE_BYTES + MAC_BYTES)
    const [macKey, plain] = this.#crypt(box.subarray(0, NONCE_BYTES), sealed)
    return timingSafeEqual(poly1305(sealed, macKey), box.subarray(NONCE_BYTES, -sealed.length || undefined))
      ? Buffer.from(plain)
      : undefined
  }

  #crypt(nonce: Uint8Array, data: Uint8Array): [macKey: Uint8Array, result: Uint8Array] {
    const padded = new Uint8Array(FIRST_BLOCK + data.length)
    padded.set(data, FIRST_BLOCK)
    const stream = xchacha20(this.#key, Uint8Array.from(nonce), padded)
    return [stream.subarray(0, 32), stream.subarray(FIRST_BLOCK)]
  }
}
