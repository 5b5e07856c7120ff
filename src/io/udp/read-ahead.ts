import type { Batch } from './batch.js'
import type { Sender } from './senders.js'

const MAX_BYTES = 1024 * 1024
/** Roughly what a datagram takes in memory besides its payload. */
const OVERHEAD_BYTES = 256

/** The datagrams of one read. A copy of a broadcast has no sender, and is not delivered. */
export interface Datagrams {
  readonly senders: readonly (Sender | undefined)[]
  readonly content: Pick<Batch, 'payload' | 'port'>
}

interface Kept extends Datagrams {
  readonly bytes: number
}

/**
 * The datagrams that have been read from a socket but not yet delivered, oldest first. Reading is many times faster than
 * judging, so reading ahead finds the flooders on a shared socket before they have filled its buffer.
 */
export class ReadAhead {
  /** The number of datagrams. */
  size = 0
  readonly #reads: Kept[] = []
  #bytes = 0

  get full(): boolean {
    return this.#bytes >= MAX_BYTES
  }

  /** Keeps a copy, because the batch is about to be reused. */
  push({ senders, content }: Datagrams): void {
    if (senders.length === 0) return
    const payloads = senders.map((_, index) => content.payload(index))
    const ports = senders.map((_, index) => content.port(index))
    const bytes = payloads.reduce((sum, { length }) => sum + length + OVERHEAD_BYTES, 0)
    this.#reads.push({
      senders,
      content: { payload: (index) => payloads[index] as Buffer, port: (index) => ports[index] as number },
      bytes,
    })
    this.size += senders.length
    this.#bytes += bytes
  }

  /** Removes the oldest read. There must be one. */
  shift(): Datagrams {
    const read = this.#reads.shift() as Kept
    this.size -= read.senders.length
    this.#bytes -= read.bytes
    return read
  }
}
