import { koffi, libc } from './libc.js'
import { ADDRESS_BYTES, keyOfAddress, PORT_AT, sameAddress } from './socket-address.js'

export const BATCH_SIZE = 64

const MSG_DONTWAIT = 0x40
// The layout of `struct mmsghdr`.
const HEADER_BYTES = 64
const [NAME, NAME_LENGTH, VECTOR, VECTOR_LENGTH, CONTROL, CONTROL_LENGTH, LENGTH] = [0, 8, 16, 24, 32, 40, 56]
// The layout of a slot: a `struct iovec`, the address, the control messages and the payload.
const [PAYLOAD_LENGTH_AT, ADDRESS_AT, CONTROL_AT, PAYLOAD_AT] = [8, 16, 48, 128]
const CONTROL_BYTES = PAYLOAD_AT - CONTROL_AT
const PAYLOAD_BYTES = 65_536
// The layout of `struct cmsghdr`, and of the `in_pktinfo` or `in6_pktinfo` that follows it.
const [LEVEL, INFO, LOCAL_ADDRESS, DESTINATION, IPV6_INFO_BYTES] = [8, 16, 20, 24, 40]
const SOL_IP = 0
const FIRST_MULTICAST = 0xe0000000

const slotAt = (index: number): number => BATCH_SIZE * HEADER_BYTES + index * (PAYLOAD_AT + PAYLOAD_BYTES)

/** The memory for one call of recvmmsg or sendmmsg. Only the pages that datagrams have touched are resident. */
export class Batch {
  readonly #memory = Buffer.alloc(slotAt(BATCH_SIZE))
  readonly #view = new DataView(this.#memory.buffer)
  readonly #libc = libc()
  /** The number of leading slots whose lengths have changed since they were prepared for receiving. */
  #used = BATCH_SIZE

  constructor() {
    const start = koffi().address(this.#memory)
    const point = (at: number, to: number): void => this.#view.setBigUint64(at, start + BigInt(to), true)
    for (let index = 0; index < BATCH_SIZE; index++) {
      const [header, slot] = [index * HEADER_BYTES, slotAt(index)]
      point(header + NAME, slot + ADDRESS_AT)
      point(header + VECTOR, slot)
      point(header + CONTROL, slot + CONTROL_AT)
      point(slot, slot + PAYLOAD_AT)
      this.#view.setUint32(header + VECTOR_LENGTH, 1, true)
    }
  }

  /** Fills the slots with the datagrams that are waiting, and returns their number. */
  receive(fd: number): number {
    for (let index = 0; index < this.#used; index++) this.#setLengths(index, PAYLOAD_BYTES, CONTROL_BYTES)
    // An unconnected UDP socket has no errors to report, so a failure means that nothing is waiting.
    this.#used = Math.max(0, this.#libc.recvmmsg(fd, this.#memory, BATCH_SIZE, MSG_DONTWAIT, null))
    return this.#used
  }

  /** Returns a copy of a datagram, because its slot is about to be reused. */
  payload(index: number): Buffer {
    const length = this.#view.getUint32(index * HEADER_BYTES + LENGTH, true)
    const packet = Buffer.allocUnsafe(length)
    packet.set(new Uint8Array(this.#view.buffer, slotAt(index) + PAYLOAD_AT, length))
    return packet
  }

  /** Returns a copy of the sender's socket address. */
  address(index: number): Buffer {
    const at = slotAt(index) + ADDRESS_AT
    return Buffer.from(this.#memory.subarray(at, at + ADDRESS_BYTES))
  }

  addressKey(index: number): string {
    return keyOfAddress(this.#view, slotAt(index) + ADDRESS_AT)
  }

  port(index: number): number {
    return this.#view.getUint16(slotAt(index) + ADDRESS_AT + PORT_AT)
  }

  sameSender(index: number, other: number): boolean {
    return sameAddress(this.#view, slotAt(index) + ADDRESS_AT, slotAt(other) + ADDRESS_AT)
  }

  /** Whether a datagram was a broadcast or a multicast. The socket must have asked for packet information. */
  isBroadcast(index: number): boolean {
    const view = this.#view
    const length = view.getUint32(index * HEADER_BYTES + CONTROL_LENGTH, true)
    if (length === 0) return false
    // On a dual-stack socket, an IPv4 datagram has the IPv4 information after the IPv6 information.
    const at = slotAt(index) + CONTROL_AT + (length > IPV6_INFO_BYTES ? IPV6_INFO_BYTES : 0)
    if (view.getInt32(at + LEVEL, true) !== SOL_IP) return view.getUint8(at + INFO) === 0xff
    // The local address differs from the destination only for a broadcast. It is 0 if the kernel does not know it.
    const local = view.getUint32(at + LOCAL_ADDRESS)
    const destination = view.getUint32(at + DESTINATION)
    return local === 0 ? destination >= FIRST_MULTICAST : local !== destination
  }

  /** Puts a datagram into a slot, for `send`. */
  put(index: number, address: Buffer, port: number, payload: Buffer): void {
    const slot = slotAt(index)
    this.#memory.set(address, slot + ADDRESS_AT)
    this.#view.setUint16(slot + ADDRESS_AT + PORT_AT, port)
    // The kernel refuses a datagram that fills its slot, so one that is cut short here is never sent.
    this.#setLengths(index, payload.copy(this.#memory, slot + PAYLOAD_AT, 0, PAYLOAD_BYTES), 0)
    this.#used = Math.max(this.#used, index + 1)
  }

  /** Sends the first `count` slots. Returns how many were sent, or -1 if the first one failed. */
  send(fd: number, count: number): number {
    return this.#libc.sendmmsg(fd, this.#memory, count, MSG_DONTWAIT)
  }

  #setLengths(index: number, payload: number, control: number): void {
    this.#view.setUint32(index * HEADER_BYTES + NAME_LENGTH, ADDRESS_BYTES, true)
    this.#view.setUint32(index * HEADER_BYTES + CONTROL_LENGTH, control, true)
    this.#view.setUint32(slotAt(index) + PAYLOAD_LENGTH_AT, payload, true)
  }
}
