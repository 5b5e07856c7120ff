import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Endpoint } from '../../lib/endpoint.js'
import { BATCH_SIZE, Batch } from './batch.js'
import { Group, type Member } from './group.js'
import { LAST_READS_MILLISECONDS, type Port, type Receiver } from './listener.js'
import { type Reader, ReadLoop } from './read-loop.js'
import { Replies } from './replies.js'
import { type Sender, Senders } from './senders.js'
import { encodeAddress } from './socket-address.js'
import { SocketPool } from './socket-pool.js'
import type { UdpStatus } from './status.js'
import { Steering } from './steering.js'

/** A socket is crowded when more than this part of its buffer is in use. */
const CROWDED = 1 / 8

/** All ports use one batch, because each is done with it before it returns to the event loop. */
let sharedBatch: Batch | undefined

/** Listens on a group of sockets that isolates loud senders. Throws, leaving nothing open, if that fails here. */
export async function listenBatched({ host, port }: Endpoint, receiver: Receiver): Promise<Port> {
  const address = isIP(host) ? host : (await lookup(host, 4)).address
  sharedBatch ??= new Batch()
  const group = new Group(encodeAddress(address, port))
  try {
    return new BatchedPort(group, sharedBatch, receiver)
  } catch (error) {
    group.close()
    throw error
  }
}

class BatchedPort implements Port, Reader {
  readonly port: number
  readonly #group: Group
  readonly #batch: Batch
  readonly #receiver: Receiver
  readonly #senders = new Senders()
  readonly #pool: SocketPool
  readonly #steering: Steering
  readonly #replies: Replies
  readonly #loop: ReadLoop
  readonly #closing = new AbortController()
  #replied = false
  #finalStatus: UdpStatus | undefined

  constructor(group: Group, batch: Batch, receiver: Receiver) {
    this.port = group.port
    this.#group = group
    this.#batch = batch
    this.#receiver = receiver
    this.#pool = new SocketPool(group)
    this.#steering = new Steering(group, this.#pool, receiver)
    this.#replies = new Replies(group.first, batch, receiver)
    this.#loop = new ReadLoop(group, this)
    receiver.blocking?.watchBlocks(() => this.#steering.review(), this.#closing.signal)
  }

  read(member: Member, now: number): number {
    const batch = this.#batch
    const count = batch.receive(member.fd)
    member.reads += count
    if (count < BATCH_SIZE) member.emptyAt = member.reads
    const crowded = count === BATCH_SIZE && isCrowded(member)
    const dropSocket = this.#pool.dropSocketOf(member)
    let sender: Sender | undefined
    for (let index = 0; index < count; index++) {
      if (!sender || !batch.sameSender(index, index - 1)) sender = this.#senders.of(batch, index)
      // Only the first socket does not recognise broadcasts, so each is delivered once.
      if (batch.isBroadcast(index)) continue
      const reply = this.#receiver.onDatagram(batch.payload(index), sender.text)
      if (reply) {
        this.#replies.add(sender, batch.port(index), reply)
        this.#replied = true
      }
      this.#steering.count(sender, now, crowded)
      dropSocket?.sample(sender)
    }
    dropSocket?.report()
    this.#replies.flush()
    return count
  }

  endTurn(): boolean {
    const replied = this.#replied
    this.#replied = false
    this.#steering.updateIfDue()
    return replied
  }

  stats(): UdpStatus {
    return (
      this.#finalStatus ?? {
        udp_path: 'batched',
        udp_path_reason: this.#steering.limitation,
        kernel_drops: this.#pool.overflow,
        kernel_blocked: this.#pool.blocked.total,
        kernel_blocked_estimated: this.#pool.blocked.estimated,
        loud_senders: this.#steering.loudSenders,
      }
    )
  }

  async stop(): Promise<void> {
    this.#loop.close()
    const deadline = performance.now() + LAST_READS_MILLISECONDS
    while ((this.#loop.turn() > 0 || !this.#loop.caughtUp) && performance.now() < deadline) await nextTurn()
    this.#closing.abort()
    this.#steering.stop()
    this.#pool.reportDrops()
    this.#replies.flush()
    this.#finalStatus = this.stats()
    this.#group.close()
  }
}

function isCrowded(member: Member): boolean {
  const { queuedBytes, bufferBytes } = member.usage()
  return queuedBytes > CROWDED * bufferBytes
}
