import { call, libc } from './libc.js'
import { Member } from './member.js'
import { SHARED_SOCKETS } from './programs.js'
import { CLOSE_ON_EXEC } from './socket.js'
import { PORT_AT } from './socket-address.js'

const SHARED_BUFFER_BYTES = 8 * 1024 * 1024
/** More than a group ever has. */
const MAX_SOCKETS = 512

const [EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLLIN, EPOLLET, F_DUPFD_CLOEXEC] = [1, 2, 1, 2 ** 31, 1030]
/** `struct epoll_event` in words. It is packed on x64 only, and its data is in the last two words. */
const EVENT_WORDS = process.arch === 'x64' ? 3 : 4

/**
 * Sockets that share one port through SO_REUSEPORT. The kernel lets only sockets of the same user join such a group, as
 * long as none of them has SO_REUSEADDR.
 */
export class Group {
  readonly members: Member[] = []
  /** An epoll descriptor, which is readable while `arrivals` has something to return. */
  readonly fd = call('epoll_create1', CLOSE_ON_EXEC)
  readonly #events = new Uint32Array(MAX_SOCKETS * EVENT_WORDS)
  #address: Buffer

  constructor(address: Buffer) {
    this.#address = address
    try {
      // Enlarging the table of descriptors pauses the process for many milliseconds. That must not happen in a flood.
      libc().close(libc().fcntl(this.fd, F_DUPFD_CLOEXEC, this.fd + MAX_SOCKETS))
      call('epoll_wait', this.fd, this.#events, 1, 0)
      while (this.members.length < SHARED_SOCKETS) this.add(SHARED_BUFFER_BYTES).keepReserve()
      // A sandbox may forbid or lack any of these calls, and the time to find out is before the first datagram.
      call('recvmmsg', this.first.fd, null, 0, 0, null)
      call('sendmmsg', this.first.fd, null, 0, 0)
    } catch (error) {
      this.close()
      throw error
    }
  }

  get first(): Member {
    return this.members[0] as Member
  }

  get port(): number {
    return this.#address.readUInt16BE(PORT_AT)
  }

  add(bufferBytes: number): Member {
    const member = new Member(this.#address.readUInt16LE(), this.members.length)
    try {
      const event = new Uint32Array(EVENT_WORDS)
      event[0] = EPOLLIN + EPOLLET
      event[EVENT_WORDS - 2] = member.index
      call('epoll_ctl', this.fd, EPOLL_CTL_ADD, member.fd, event)
      member.setBuffer(bufferBytes)
      if (member.index > 0) {
        // Every socket gets a copy of a broadcast, and only the first may deliver it.
        member.reportDestinations()
        member.set('SO_REUSEPORT', 1)
      }
      this.#address = member.bind(this.#address)
      // The first socket binds without the option. A second daemon therefore fails to start, and does not join us.
      if (member.index === 0) member.set('SO_REUSEPORT', 1)
    } catch (error) {
      member.close()
      throw error
    }
    this.members.push(member)
    return member
  }

  /** Returns the members that have received datagrams since the last call, in the order in which those arrived. */
  arrivals(): Member[] {
    const count = libc().epoll_wait(this.fd, this.#events, MAX_SOCKETS, 0)
    const members: Member[] = []
    for (let event = 1; event <= count; event++)
      members.push(this.members[this.#events[event * EVENT_WORDS - 2] as number] as Member)
    return members
  }

  /** Closes all but the first `count` members. The last goes first, because the kernel fills a gap with the last. */
  shrinkTo(count: number): void {
    for (const member of this.members.splice(count).reverse()) {
      // Closing is not enough while a child process that is just starting still has a copy of the descriptor.
      libc().epoll_ctl(this.fd, EPOLL_CTL_DEL, member.fd, null)
      member.close()
    }
  }

  close(): void {
    this.shrinkTo(0)
    libc().close(this.fd)
  }
}
