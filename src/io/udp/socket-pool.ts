import { type DropCounts, DropSocket } from './drop-socket.js'
import type { Group } from './group.js'
import type { SeverityCode } from './listener.js'
import type { Member } from './member.js'
import { dropFilter, SHARED_SOCKETS } from './programs.js'

const MiB = 1024 * 1024
/** Further loud senders share these sockets. */
const MAX_LOUD_SOCKETS = 128
/** The sockets of the loud senders divide this much buffer memory among them. */
const LOUD_BUFFERS_BYTES = 64 * MiB
/** This is what the plain socket has. */
const LARGEST_BUFFER_BYTES = 32 * MiB
/** Further blocked senders share one more drop socket for each severity. */
const MAX_EXACT_DROP_SOCKETS = 128
/** For a socket that is not in use, and for a drop socket, which holds only samples. */
const SMALL_BUFFER_BYTES = MiB / 8

/** The sockets that a group has for loud and blocked senders. They are opened when they are first needed. */
export class SocketPool {
  readonly blocked: DropCounts = { total: 0, estimated: 0 }
  readonly #group: Group
  readonly #loud: { readonly member: Member; senders: number; bufferBytes: number }[] = []
  readonly #drops = new Map<Member, DropSocket>()
  readonly #exact: DropSocket[] = []
  readonly #estimating = new Map<number, DropSocket>()
  #overflowOfClosed = 0

  constructor(group: Group) {
    this.#group = group
  }

  /** The datagrams that were lost because a buffer was full, on all the sockets of the group. */
  get overflow(): number {
    return this.#overflowOfClosed + this.#overflowOf(this.#group.members)
  }

  /** Returns a socket for a loud sender: one of its own, or else the one with the fewest senders. */
  takeLoud(): Member {
    let socket = this.#loud[0]
    for (const each of this.#loud) if (socket && each.senders < socket.senders) socket = each
    if (!socket || (socket.senders > 0 && this.#loud.length < MAX_LOUD_SOCKETS)) {
      socket = { member: this.#group.add(SMALL_BUFFER_BYTES), senders: 0, bufferBytes: SMALL_BUFFER_BYTES }
      this.#loud.push(socket)
    }
    socket.senders++
    return socket.member
  }

  /** Returns whether the socket now has no sender. */
  releaseLoud(member: Member): boolean {
    const socket = this.#loud.find((each) => each.member === member)
    return socket !== undefined && --socket.senders === 0
  }

  /** Divides the buffer memory among the sockets that are in use. */
  resizeBuffers(): void {
    const inUse = this.#loud.filter(({ senders }) => senders > 0).length
    // The sizes are powers of two, so that they seldom change.
    const share = Math.min(LARGEST_BUFFER_BYTES, LOUD_BUFFERS_BYTES / 2 ** Math.ceil(Math.log2(inUse)))
    for (const socket of this.#loud) {
      const bytes = socket.senders > 0 ? share : SMALL_BUFFER_BYTES
      if (bytes !== socket.bufferBytes) socket.member.setBuffer(bytes)
      socket.bufferBytes = bytes
    }
  }

  /** Returns a socket that drops the given severities. It is free again once its last sender has been deleted. */
  takeDrop(fromSeverity: number, severityCode: SeverityCode): DropSocket {
    let socket = this.#exact.find((each) => each.fromSeverity === undefined)
    if (!socket && this.#exact.length < MAX_EXACT_DROP_SOCKETS) {
      socket = this.#addDrop(false)
      this.#exact.push(socket)
    } else if (!socket) {
      socket = this.#estimating.get(fromSeverity) ?? this.#addDrop(true)
      this.#estimating.set(fromSeverity, socket)
    }
    if (socket.fromSeverity === undefined) socket.start(fromSeverity, dropFilter(fromSeverity, severityCode))
    return socket
  }

  dropSocketOf(member: Member): DropSocket | undefined {
    return this.#drops.get(member)
  }

  reportDrops(): void {
    for (const socket of this.#drops.values()) socket.report()
  }

  /** Closes the sockets unless one has datagrams waiting, and returns whether it did. No sender may be using them. */
  closeIfEmpty(): boolean {
    if (this.#group.members.some((member) => !member.shared && member.usage().queuedBytes > 0)) return false
    this.#overflowOfClosed += this.#overflowOf(this.#loud.map(({ member }) => member))
    this.#group.shrinkTo(SHARED_SOCKETS)
    for (const sockets of [this.#loud, this.#exact]) sockets.length = 0
    for (const sockets of [this.#drops, this.#estimating]) sockets.clear()
    return true
  }

  #addDrop(estimates: boolean): DropSocket {
    const socket = new DropSocket(this.#group.add(SMALL_BUFFER_BYTES), estimates, this.blocked)
    this.#drops.set(socket.member, socket)
    return socket
  }

  #overflowOf(members: readonly Member[]): number {
    return members.reduce((sum, member) => sum + (this.#drops.has(member) ? 0 : member.usage().drops), 0)
  }
}
