// Conversions for `struct sockaddr_in` and `struct sockaddr_in6`.
import { isIPv6 } from 'node:net'
import { formatNetwork, parseAddress } from '../../lib/address.js'
import { libc } from './libc.js'
import type { Address } from './programs.js'

export const [AF_INET, AF_INET6] = [2, 10]
/** The size of `sockaddr_in6`. Linux also accepts this size for an IPv4 address. */
export const ADDRESS_BYTES = 28
export const PORT_AT = 2
const [IPV4_AT, IPV6_AT, ZONE_AT] = [4, 8, 24]
const INTERFACE_NAME_BYTES = 16

/** `host` is an IP address, which may have a zone. */
export function encodeAddress(host: string, port: number): Buffer {
  const { bits, value } = parseAddress(host) ?? { bits: 32, value: 0n }
  const bytes = Buffer.alloc(ADDRESS_BYTES)
  bytes.writeUInt16LE(isIPv6(host) ? AF_INET6 : AF_INET)
  bytes.writeUInt16BE(port, PORT_AT)
  if (!isIPv6(host)) return bytes.fill(value.toString(16).padStart(8, '0'), IPV4_AT, IPV4_AT + 4, 'hex')
  const mapped = bits === 32 ? (0xffffn << 32n) | value : value
  const zone = host.split('%')[1]
  if (zone) bytes.writeUInt32LE(libc().if_nametoindex(zone), ZONE_AT)
  return bytes.fill(mapped.toString(16).padStart(32, '0'), IPV6_AT, ZONE_AT, 'hex')
}

/** An IPv4 address that is mapped into IPv6 comes out as IPv4, which is how it appears in its packets. */
export function decodeAddress(bytes: Buffer): Address {
  if (bytes[0] === AF_INET) return { words: [bytes.readUInt32BE(IPV4_AT)], zone: 0 }
  const words = [0, 4, 8, 12].map((at) => bytes.readUInt32BE(IPV6_AT + at))
  const mapped = words[0] === 0 && words[1] === 0 && words[2] === 0xffff
  return { words: mapped ? words.slice(3) : words, zone: bytes.readUInt32LE(ZONE_AT) }
}

/** Returns the canonical form, such as `192.0.2.7` or `fe80::1%eth0`. */
export function formatAddress({ words, zone }: Address): string {
  const [first = 0] = words
  if (words.length === 1) return `${first >>> 24}.${(first >>> 16) & 255}.${(first >>> 8) & 255}.${first & 255}`
  const value = words.reduce((sum, word) => (sum << 32n) | BigInt(word), 0n)
  const text = formatNetwork({ bits: 128, prefix: 128, value })
  return zone === 0 ? text : `${text}%${libc().if_indextoname(zone, Buffer.alloc(INTERFACE_NAME_BYTES)) ?? zone}`
}

/** Returns a short string that identifies the address at `at`, without its port. It is much cheaper than its text. */
export function keyOfAddress(view: DataView, at: number): string {
  if (view.getUint8(at) === AF_INET)
    return String.fromCharCode(view.getUint16(at + IPV4_AT), view.getUint16(at + IPV4_AT + 2))
  const halves: number[] = []
  for (let half = IPV6_AT; half < ADDRESS_BYTES; half += 2) halves.push(view.getUint16(at + half))
  return String.fromCharCode(...halves)
}

/** Whether two addresses of one family are equal, apart from their ports. */
export function sameAddress(view: DataView, a: number, b: number): boolean {
  if (view.getUint8(a) === AF_INET) return view.getInt32(a + IPV4_AT) === view.getInt32(b + IPV4_AT)
  for (let word = IPV6_AT; word < ADDRESS_BYTES; word += 4)
    if (view.getInt32(a + word) !== view.getInt32(b + word)) return false
  return true
}
