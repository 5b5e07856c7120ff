import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Endpoint } from '../../lib/endpoint.js'
import { Batch } from './batch.js'
import { Group } from './group.js'
import { LAST_READS_MILLISECONDS, type Port, type Receiver } from './listener.js'
import type { Member } from './member.js'
import type { Datagrams } from './read-ahead.js'
import { type Reader, ReadLoop } from './read-loop.js'
import { Replies } from './replies.js'
import { type Sender, Senders } from './senders.js'
import { encodeAddress } from './socket-address.js'
import { SocketPool } from './socket-pool.js'
import type { UdpStatus } from './status.js'
import { Steering } from './steering.js'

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
  answered = 0
  readonly #group: Group
  readonly #batch: Batch
  readonly #receiver: Receiver
  readonly #senders = new Senders()
  readonly #pool: SocketPool
  readonly #steering: Steering
  readonly #replies: Replies
  readonly #loop: ReadLoop
  readonly #closing = new AbortController()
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

  /** Finding loud senders comes before judging, so a busy shared socket is read ahead as far as the limit allows. */
  read(member: Member, now: number): number {
    const { readAhead } = member
    if (!readAhead.full) {
      const datagrams = this.#receive(member, now)
      const busy = member.shared && member.filledBatch
      if (!busy && readAhead.size === 0) return this.#deliver(member, datagrams)
      readAhead.push(datagrams)
      if (busy && !readAhead.full) return 0
    }
    return this.#deliver(member, member.takeReadAhead())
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

  #receive(member: Member, now: number): Datagrams {
    const senders = this.#sendersOf(member.read(this.#batch))
    const { crowded } = member
    for (const sender of senders) if (sender) this.#steering.count(sender, now, crowded)
    this.#steering.updateIfDue()
    return { senders, content: this.#batch }
  }

  #deliver(member: Member, { senders, content }: Datagrams): number {
    const dropSocket = this.#pool.dropSocketOf(member)
    for (let index = 0; index < senders.length; index++) {
      const sender = senders[index]
      if (!sender) continue
      dropSocket?.sample(sender)
      const reply = this.#receiver.onDatagram(content.payload(index), sender.text)
      if (!reply) continue
      this.#replies.add(sender, content.port(index), reply)
      this.answered++
    }
    dropSocket?.report()
    this.#replies.flush()
    return senders.length
  }

  /** Returns each datagram's sender, or undefined for a copy of a broadcast. The first socket delivers the original. */
  #sendersOf(count: number): (Sender | undefined)[] {
    const batch = this.#batch
    const senders: (Sender | undefined)[] = []
    for (let index = 0; index < count; index++) {
      const previous = index > 0 && batch.sameSender(index, index - 1) ? senders[index - 1] : undefined
      senders.push(batch.isBroadcast(index) ? undefined : (previous ?? this.#senders.of(batch, index)))
    }
    return senders
  }
}
