import { KeyedTable, PINNED } from '../../lib/keyed-table.js'
import type { Batch } from './batch.js'
import type { Address } from './programs.js'
import { decodeAddress, formatAddress } from './socket-address.js'

const MAX_SENDERS = 20_000

export interface Sender {
  readonly socketAddress: Buffer
  readonly address: Address
  /** The address in canonical form. */
  readonly text: string
  /** Whether the sender is steered away from its shared socket. */
  loud: boolean
  /** The number of datagrams since the time `since`, in milliseconds. */
  count: number
  since: number
}

/** The recent senders of one port. Each address is decoded once, and not for every datagram. */
export class Senders {
  readonly #table = new KeyedTable<Sender>(MAX_SENDERS, ({ loud, count }) => (loud ? PINNED : count))

  of(batch: Batch, index: number): Sender {
    const key = batch.addressKey(index)
    const known = this.#table.get(key)
    if (known) return known
    const socketAddress = batch.address(index)
    const address = decodeAddress(socketAddress)
    const sender = { socketAddress, address, text: formatAddress(address), loud: false, count: 0, since: 0 }
    return this.#table.add(key, sender) ?? sender
  }
}
