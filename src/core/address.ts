import ipaddr from 'ipaddr.js'

/** An IPv4 or IPv6 network. A single address is the network whose prefix is all of its bits. */
export interface Network {
  readonly bits: 32 | 128
  readonly prefix: number
  readonly value: bigint
}

const COULD_BE_IPV4 = /^\d{1,3}(\.\d{1,3}){3}$/
const COULD_BE_IPV6 = /^[\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{0,40}(%\w{1,32})?$/i

// The patterns come first because the library also reads "7" and "0x7f.1", and is slow to refuse.
function parse(text: string): ipaddr.IPv4 | ipaddr.IPv6 | undefined {
  const valid = COULD_BE_IPV4.test(text)
    ? ipaddr.IPv4.isValidFourPartDecimal(text)
    : COULD_BE_IPV6.test(text) && ipaddr.IPv6.isValid(text)
  return valid ? ipaddr.process(text) : undefined
}

/** `::ffff:192.0.2.7` is the IPv4 address inside it. */
export function parseAddress(text: string): Network | undefined {
  const bytes = parse(text)?.toByteArray()
  if (!bytes) return undefined
  const bits = bytes.length === 4 ? 32 : 128
  return { bits, prefix: bits, value: BigInt(`0x${Buffer.from(bytes).toString('hex')}`) }
}

/** An address, or an address and a prefix length. Host bits are ignored. */
export function parseNetwork(text: string): Network | undefined {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const address = parseAddress(host)
  if (!address || length === undefined) return address
  const prefix = Number(length) - (address.bits === 32 && host.includes(':') ? 96 : 0)
  return prefix >= 0 && prefix <= address.bits ? networkOf(address, prefix) : undefined
}

export function networkOf({ bits, value }: Network, prefix: number): Network {
  const hostBits = BigInt(bits - prefix)
  return { bits, prefix, value: (value >> hostBits) << hostBits }
}

/** The one spelling of an address. Other text comes back as it is. */
export function canonicalAddress(text: string): string {
  return parse(text)?.toString() ?? text
}

/** A test cheap enough for every event: only IPv6 has several spellings, and its first colon comes early. */
export function mayBeIpv6(text: string): boolean {
  const end = Math.min(text.length, 5)
  for (let at = 0; at < end; at++) {
    const code = text.charCodeAt(at)
    if (code === 0x3a) return true
    if (code > 0x66 || code < 0x30) return false
  }
  return false
}
