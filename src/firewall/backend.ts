import type { Network } from '../lib/address.js'

export interface Listing {
  /** Whether the set can expire its elements. If not, they stay until we delete them. */
  readonly timeouts: boolean
  /** Addresses and networks in their one spelling, with the seconds that each has left. */
  readonly elements: ReadonlyMap<string, number>
}

export interface Change {
  readonly element: string
  /** Whether it may be in the set already. */
  readonly present: boolean
  /** 0 deletes it, and infinity keeps it for ever. */
  readonly seconds: number
}

/** nftables or ipset. */
export interface FirewallBackend {
  readonly name: 'nftables' | 'ipset'
  readonly longestTimeout: number
  readonly ownSets: readonly string[]
  ownSetFor(network: Network): string
  /** Makes our own sets and rules, where they are missing. Returns whether any were. */
  install(): Promise<boolean>
  list(set: string): Promise<Listing>
  /** In one command. Deletions come first. */
  change(set: string, changes: readonly Change[], timeouts: boolean): Promise<void>
}
