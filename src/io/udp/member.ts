import { BATCH_SIZE, type Batch } from './batch.js'
import { SHARED_SOCKETS } from './programs.js'
import { type Datagrams, ReadAhead } from './read-ahead.js'
import { Socket } from './socket.js'

/** The kernel charges more than this for even an empty datagram. */
const LEAST_DATAGRAM_BYTES = 512
/** A socket is crowded when more than this part of its buffer is in use. */
const CROWDED = 1 / 8
/** The part of a shared socket's buffer that is kept back for `makeRoom`. */
const RESERVE = 1 / 8

/** A socket of a group. */
export class Member extends Socket {
  /** The number by which the steering program picks this socket. */
  readonly index: number
  readonly readAhead = new ReadAhead()
  /** Whether the last read filled its batch, so that more may be waiting in the kernel. */
  filledBatch = false
  /** Whether datagrams may be waiting, in the kernel or in `readAhead`. */
  behind = false
  #reads = 0
  /** The sockets that may hold older datagrams of this socket's senders, and how far each must be read. */
  readonly #earlier = new Map<Member, number | undefined>()
  #grantedBytes = 0
  #usesReserve = false

  constructor(family: number, index: number) {
    super(family)
    this.index = index
  }

  get shared(): boolean {
    return this.index < SHARED_SOCKETS
  }

  get crowded(): boolean {
    if (!this.filledBatch) return false
    const { queuedBytes, bufferBytes } = this.usage()
    return queuedBytes > CROWDED * bufferBytes
  }

  /** Fills the batch, and returns the number of datagrams. */
  read(batch: Batch): number {
    const count = batch.receive(this.fd)
    this.#reads += count
    this.filledBatch = count === BATCH_SIZE
    this.behind = this.filledBatch
    if (this.#usesReserve && !this.filledBatch) this.keepReserve()
    return count
  }

  /** The socket stays behind until its next read, because no further event announces what has arrived meanwhile. */
  takeReadAhead(): Datagrams {
    this.behind = true
    return this.readAhead.shift()
  }

  keepReserve(): void {
    this.#grantedBytes ||= this.usage().bufferBytes
    this.setBuffer(this.#grantedBytes * (1 - RESERVE))
    this.#usesReserve = false
  }

  /**
   * Gives a shared socket half of its remaining reserve, after a loud sender has left. Reading alone would not help the
   * other senders soon enough: Linux frees no room in a full buffer until a quarter of it has been read.
   */
  makeRoom(): void {
    if (!this.shared || !this.crowded) return
    this.setBuffer((this.usage().bufferBytes + this.#grantedBytes) / 2)
    this.#usesReserve = true
  }

  /** Keeps a sender's datagrams in order after it has been moved here from `other`. */
  readAfter(other: Member): void {
    this.#earlier.set(other, undefined)
  }

  /**
   * Returns the socket to read now that this one is readable: an earlier one while that has a backlog, and then itself.
   * The backlog is measured only now, because a datagram may still have been on its way there during the move.
   */
  nextToRead(): Member {
    if (this.#earlier.size === 0) return this
    for (const [other, known] of this.#earlier) {
      const until = known ?? other.#reads + other.usage().queuedBytes / LEAST_DATAGRAM_BYTES
      if (other.#reads - other.readAhead.size < until && (known === undefined || other.behind)) {
        this.#earlier.set(other, until)
        return other
      }
      this.#earlier.delete(other)
    }
    return this
  }
}
