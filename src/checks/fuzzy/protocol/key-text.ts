import * as z from 'zod'
import { attempt } from '../../../options/schemas.js'

const ALPHABET = 'ybndrfg8ejkmcpqxot1uwisza345h769'
const DIGITS = 52

/** Parses Rspamd's base 32, which writes the key as one little-endian number, lowest digit first. */
export function parseKey(text: string): Buffer {
  const digits = Array.from(text.trim().toLowerCase(), (character) => ALPHABET.indexOf(character))
  const value = digits.reduceRight((sum, digit) => sum * 32n + BigInt(digit), 0n)
  if (digits.length !== DIGITS || digits.includes(-1) || value >> 256n > 0n)
    throw new RangeError(
      `a key must be ${DIGITS} characters, as "breakwater fuzzy keypair" or "rspamadm keypair" writes them`,
    )
  return Buffer.from(value.toString(16).padStart(64, '0'), 'hex').reverse()
}

export function formatKey(key: Uint8Array): string {
  const value = BigInt(`0x${Buffer.from(key).reverse().toString('hex')}`)
  return Array.from({ length: DIGITS }, (_, place) => ALPHABET[Number((value >> BigInt(5 * place)) & 31n)]).join('')
}

export const publicKey = z.string().transform(attempt((text: string) => formatKey(parseKey(text))))
