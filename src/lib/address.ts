import { isIP } from 'node:net'

/** An IPv4 or IPv6 network. A single address is the network whose prefix is all of its bits. */
export interface Network {
  readonly bits: 32 | 128
  readonly prefix: number
  readonly value: bigint
}

const LONGEST_ADDRESS = 80
const MAPPED_IPV4 = /^::ffff:([\da-f]+):([\da-f]+)$/

/**
 * Returns the canonical form of an address: RFC 5952 for IPv6, and plain IPv4 for `::ffff:192.0.2.7`. Other text is
 * returned unchanged.
 */
export function canonicalAddress(text: string): string {
  if (text.length > LONGEST_ADDRESS || isIP(text) !== 6) return text
  const [address = '', zone] = text.split('%')
  const short = new URL(`http://[${address}]`).hostname.slice(1, -1)
  const halves = MAPPED_IPV4.exec(short)
    ?.slice(1)
    .map((half) => Number.parseInt(half, 16))
  if (halves) return halves.flatMap((half) => [half >> 8, half & 255]).join('.')
  return zone ? `${short}%${zone}` : short
}

export function parseAddress(text: string): Network | undefined {
  const version = text.length > LONGEST_ADDRESS ? 0 : isIP(text)
  if (version === 0) return undefined
  const address = version === 4 ? text : (canonicalAddress(text).split('%')[0] as string)
  if (!address.includes(':')) {
    return {
      bits: 32,
      prefix: 32,
      value: BigInt(address.split('.').reduce((sum, byte) => sum * 256 + Number(byte), 0)),
    }
  }
  const [left = '', right = ''] = address.split('::').map((side) =>
    side
      .split(':')
      .map((group) => group.padStart(4, '0'))
      .join(''),
  )
  return { bits: 128, prefix: 128, value: BigInt(`0x${left.padEnd(32 - right.length, '0')}${right}`) }
}

/** Parses an address with an optional prefix length. Host bits are ignored. */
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

export function contains(outer: Network, inner: Network): boolean {
  return (
    outer.bits === inner.bits && outer.prefix <= inner.prefix && networkOf(inner, outer.prefix).value === outer.value
  )
}

/** Returns the canonical form of a network. A single address is written without a prefix length. */
export function formatNetwork({ bits, prefix, value }: Network): string {
  const address =
    bits === 32
      ? [24, 16, 8, 0].map((shift) => (Number(value) >>> shift) & 255).join('.')
      : canonicalAddress(
          value
            .toString(16)
            .padStart(32, '0')
            .replace(/.{4}(?=.)/g, '$&:'),
        )
  return prefix === bits ? address : `${address}/${prefix}`
}

/** Returns the fewest networks that cover all of `network` except the `holes`. */
export function without(network: Network, holes: readonly Network[]): Network[] {
  if (holes.some((hole) => contains(hole, network))) return []
  const inside = network.prefix === network.bits ? [] : holes.filter((hole) => contains(network, hole))
  if (inside.length === 0) return [network]
  const lower = { ...network, prefix: network.prefix + 1 }
  const upper = { ...lower, value: lower.value + (1n << BigInt(lower.bits - lower.prefix)) }
  return [...without(lower, inside), ...without(upper, inside)]
}

/** The addresses that mean this machine: loopback, and the unspecified addresses. */
export const LOOPBACK: readonly Network[] = [
  { bits: 32, prefix: 8, value: 127n << 24n },
  { bits: 32, prefix: 8, value: 0n },
  { bits: 128, prefix: 127, value: 0n },
]

/**
 * A test that is cheap enough for every event. Only IPv6 needs normalising, and its first colon is within five
 * characters.
 */
export function mayBeIpv6(text: string): boolean {
  const end = Math.min(text.length, 5)
  for (let at = 0; at < end; at++) {
    const code = text.charCodeAt(at)
    if (code === 0x3a) return true
    if (code > 0x66 || code < 0x30) return false
  }
  return false
}

/** Every wider network that contains this one, narrowest first, in canonical form. */
export function* enclosingNetworks(network: Network): Generator<string> {
  for (let prefix = network.prefix - 1; prefix >= 0; prefix--) yield formatNetwork(networkOf(network, prefix))
}
