import { constants } from 'node:os'
import { BATCH_SIZE, type Batch } from './batch.js'
import { describeErrno, koffi } from './libc.js'
import type { Receiver } from './listener.js'
import type { Sender } from './senders.js'
import type { Socket } from './socket.js'

const MAX_WAITING = 20_000
const RETRY_MILLISECONDS = 1

interface Reply {
  readonly sender: Sender
  readonly port: number
  readonly bytes: Buffer
}

/** Sends replies in batches. They wait here while the socket's send buffer is full. */
export class Replies {
  readonly #socket: Socket
  readonly #batch: Batch
  readonly #receiver: Receiver
  readonly #waiting: Reply[] = []
  #scheduled = false

  constructor(socket: Socket, batch: Batch, receiver: Receiver) {
    this.#socket = socket
    this.#batch = batch
    this.#receiver = receiver
  }

  /** Queues a reply for the next `flush`. One that is not ready yet is sent when it is. */
  add(sender: Sender, port: number, bytes: Buffer | Promise<Buffer>): void {
    if (bytes instanceof Promise) {
      bytes
        .then((ready) => {
          this.add(sender, port, ready)
          if (this.#waiting.length % BATCH_SIZE === 0) this.flush()
          else this.#flushLater(setImmediate)
        })
        .catch(() => undefined)
    } else if (this.#waiting.length >= MAX_WAITING) {
      this.#receiver.warn('reply', `cannot answer ${sender.text}: ${MAX_WAITING} replies are waiting for the network`)
    } else if (port !== 0) {
      this.#waiting.push({ sender, port, bytes })
    }
  }

  /** Overwrites the batch, so the caller must be done with the datagrams in it. */
  flush(): void {
    const waiting = this.#waiting
    while (waiting.length > 0 && this.#socket.fd >= 0) {
      const replies = waiting.slice(0, BATCH_SIZE)
      for (const [index, { sender, port, bytes }] of replies.entries())
        this.#batch.put(index, sender.socketAddress, port, bytes)
      const sent = this.#batch.send(this.#socket.fd, replies.length)
      const errno = sent < 0 ? koffi().errno() : 0
      if (errno === constants.errno.EAGAIN) {
        this.#flushLater((flush) => setTimeout(flush, RETRY_MILLISECONDS))
        return
      }
      if (sent < 0) this.#receiver.warn('reply', `cannot answer ${replies[0]?.sender.text}: ${describeErrno(errno)}`)
      waiting.splice(0, Math.max(sent, 1))
    }
  }

  #flushLater(schedule: (flush: () => void) => unknown): void {
    if (this.#scheduled) return
    this.#scheduled = true
    schedule(() => {
      this.#scheduled = false
      this.flush()
    })
  }
}
