import type { Meta } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import { canonicalAddress } from '../../lib/address.js'
import type { Decoded } from './decoder.js'
import { type Trap, trapFields } from './trap.js'

/** A trap as an event, with its fields as JSON in `data`. The packet is decoded on first use. */
export class TrapMessage implements Message {
  readonly source: string
  /** Traps have no severity. Using `debug` makes the storm check apply to them whatever `storm_min_severity` is. */
  readonly severity = 7
  readonly #peer: string
  readonly #decode: () => Decoded
  #decoded: Decoded | undefined
  #meta: Meta | undefined

  constructor(decode: () => Decoded, peer: string, relayed: boolean) {
    this.#peer = peer
    this.#decode = decode
    this.source = canonicalAddress((relayed && this.trap?.agent) || peer)
  }

  get trap(): Trap | undefined {
    this.#decoded ??= this.#decode()
    return this.#decoded.trap
  }

  get fault(): string | undefined {
    return this.trap ? undefined : this.#decoded?.fault
  }

  get meta(): Meta {
    this.#meta ??= {
      peer: canonicalAddress(this.#peer),
      ...(this.trap ? trapFields(this.trap) : { fault: this.fault }),
    }
    return this.#meta
  }

  get data(): string {
    return JSON.stringify({ source: this.source, ...this.meta })
  }

  get bytes(): Buffer {
    return Buffer.from(this.data)
  }
}
