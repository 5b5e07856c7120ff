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

/** Where one prefix holds strangers: all of a link, and the IPv4 world behind NAT64 or Teredo. */
const SHARED_PREFIXES = ['::/64', 'fe80::/10', '64:ff9b::/32', '2001::/32'].map((text) => parseNetwork(text) as Network)

/** What is counted and banned for an address: itself, or in IPv6 its prefix. Nothing for text that is no address. */
export function offenderOf(text: string, ipv6Prefix: number): string | undefined {
  if (isIPv4(text)) return text
  const address = parseAddress(text)
  if (!address) return undefined
  const alone = address.bits === 32 || SHARED_PREFIXES.some((shared) => contains(shared, address))
  return formatNetwork(alone ? address : networkOf(address, ipv6Prefix))
}

export function isLocalOffender(offender: string): boolean {
  if (!/^(127\.|0\.|::)/.test(offender)) return false
  const network = parseNetwork(offender)
  return network !== undefined && LOOPBACK.some((local) => contains(local, network))
}
