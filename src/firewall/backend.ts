import type { Network } from '../lib/address.js'
import { TimeSlicer } from '../lib/time-slicer.js'

/** Runs the work that grows with the size of a set. */
export const slicer = new TimeSlicer()

export interface Listing {
  /** Whether the set can expire its elements. If it cannot, they stay until we delete them. */
  readonly timeouts: boolean
  /** Maps each address or network, in canonical form, to its remaining seconds. */
  readonly elements: ReadonlyMap<string, number>
}

export interface Change {
  readonly element: string
  /** Whether the element may already be in the set. */
  readonly present: boolean
  /** The timeout. 0 deletes the element, and Infinity makes it permanent. */
  readonly seconds: number
}

/** The interface to nftables or ipset. */
export interface FirewallBackend {
  readonly name: 'nftables' | 'ipset'
  readonly longestTimeout: number
  readonly ownSets: readonly string[]
  ownSetFor(network: Network): string
  /** Creates our own sets and rules. Returns whether any were missing. */
  install(): Promise<boolean>
  list(set: string): Promise<Listing>
  /** Applies the changes in one command, deletions first. */
  change(set: string, changes: readonly Change[], timeouts: boolean): Promise<void>
}
