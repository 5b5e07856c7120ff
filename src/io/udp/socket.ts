import { INSTRUCTION_BYTES } from './bpf.js'
import { call, koffi, libc } from './libc.js'
import { ADDRESS_BYTES, AF_INET6 } from './socket-address.js'

export const CLOSE_ON_EXEC = 0x80000
const SOCK_DGRAM = 2

/** The level and the number of each option. */
const OPTIONS = {
  SO_RCVBUF: [1, 8],
  SO_REUSEPORT: [1, 15],
  SO_ATTACH_FILTER: [1, 26],
  SO_DETACH_FILTER: [1, 27],
  SO_ATTACH_REUSEPORT_CBPF: [1, 51],
  SO_MEMINFO: [1, 55],
  IP_PKTINFO: [0, 8],
  IPV6_RECVPKTINFO: [41, 49],
  UDP_SEGMENT: [17, 103],
} as const

// The indexes in the answer to SO_MEMINFO.
const [QUEUED_BYTES, BUFFER_BYTES, DROPS] = [0, 1, 8]

export interface Usage {
  /** The memory that the waiting datagrams take, with the kernel's overhead. */
  readonly queuedBytes: number
  readonly bufferBytes: number
  /** How many datagrams the socket has dropped, whether its buffer was full or its filter rejected them. */
  readonly drops: number
}

/** A UDP socket that Node knows nothing about. Its methods throw if the kernel refuses. */
export class Socket {
  /** It is -1 once the socket is closed, so that a late call cannot reach a file that has taken the number. */
  fd: number
  readonly #family: number
  readonly #info = new Uint32Array(DROPS + 1)
  readonly #infoBytes = Uint32Array.of(this.#info.byteLength)
  #drops = 0

  constructor(family: number) {
    this.#family = family
    this.fd = call('socket', family, SOCK_DGRAM | CLOSE_ON_EXEC, 0)
  }

  /** Returns the bound address, which has the port that the kernel chose if `address` has none. */
  bind(address: Buffer): Buffer {
    const bound = Buffer.alloc(ADDRESS_BYTES)
    call('bind', this.fd, address, address.length)
    call('getsockname', this.fd, bound, Uint32Array.of(bound.length))
    return bound
  }

  set(option: keyof typeof OPTIONS, value: number): void {
    call('setsockopt', this.fd, ...OPTIONS[option], Int32Array.of(value), 4)
  }

  /** Limits the memory of the waiting datagrams. Linux grants at most twice net.core.rmem_max. */
  setBuffer(bytes: number): void {
    // The kernel doubles the number, to allow for its overhead.
    this.set('SO_RCVBUF', bytes / 2)
  }

  /** Makes the kernel report the address that each datagram was sent to. */
  reportDestinations(): void {
    this.set('IP_PKTINFO', 1)
    if (this.#family === AF_INET6) this.set('IPV6_RECVPKTINFO', 1)
  }

  /** Replaces the socket's filter, or the steering program of its whole group. */
  attach(option: 'SO_ATTACH_FILTER' | 'SO_ATTACH_REUSEPORT_CBPF', program: Buffer): void {
    // `struct sock_fprog` shares one buffer with the code that it points to, which keeps the code alive for the call.
    const structBytes = 16
    const memory = Buffer.alloc(structBytes + program.length)
    memory.writeUInt16LE(Math.min(program.length / INSTRUCTION_BYTES, 0xffff))
    memory.writeBigUInt64LE(koffi().address(memory) + BigInt(structBytes), 8)
    memory.set(program, structBytes)
    call('setsockopt', this.fd, ...OPTIONS[option], memory, structBytes)
  }

  usage(): Usage {
    const info = this.#info
    const before = info[DROPS] as number
    if (this.fd >= 0) call('getsockopt', this.fd, ...OPTIONS.SO_MEMINFO, info, this.#infoBytes)
    // The kernel's counter has 32 bits, which a flood fills in an hour.
    this.#drops += ((info[DROPS] as number) - before) >>> 0
    return { queuedBytes: info[QUEUED_BYTES] as number, bufferBytes: info[BUFFER_BYTES] as number, drops: this.#drops }
  }

  close(): void {
    if (this.fd >= 0) libc().close(this.fd)
    this.fd = -1
  }
}
