import { isIPv4 } from 'node:net'
import {
  contains,
  formatNetwork,
  LOOPBACK,
  type Network,
  networkOf,
  parseAddress,
  parseNetwork,
} from '../lib/address.js'

export const DEFAULT_IPV6_PREFIX = 64

/** Ranges in which unrelated hosts share a prefix: link-local addresses, and IPv4 hosts behind NAT64 or Teredo. */
const SHARED_PREFIXES = ['::/64', 'fe80::/10', '64:ff9b::/32', '2001::/32'].map((text) => parseNetwork(text) as Network)

/**
 * Returns the key that is counted and banned for an address: the address itself, or its prefix for IPv6.
 * Returns undefined if the text is not an address.
 */
export function offenderOf(text: string, ipv6Prefix: number): string | undefined {
  if (isIPv4(text)) return text
  const address = parseAddress(text)
  if (!address) return undefined
  const singleHost = address.bits === 32 || SHARED_PREFIXES.some((shared) => contains(shared, address))
  return formatNetwork(singleHost ? address : networkOf(address, ipv6Prefix))
}

export function isLocalOffender(offender: string): boolean {
  if (!/^(127\.|0\.|::)/.test(offender)) return false
  const network = parseNetwork(offender)
  return network !== undefined && LOOPBACK.some((local) => contains(local, network))
}
