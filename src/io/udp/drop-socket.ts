import type { Block } from './listener.js'
import type { Member } from './member.js'
import type { Sender } from './senders.js'

export interface DropCounts {
  total: number
  estimated: number
}

/**
 * A socket whose filter drops the datagrams of blocked senders. The kernel counts each socket's drops, so the count is
 * exact for a sender that has the socket to itself. Senders that share one divide its count by their samples.
 */
export class DropSocket {
  readonly member: Member
  readonly #estimates: boolean
  readonly #counts: DropCounts
  readonly #blocks = new Map<Sender, Block>()
  /** The senders of the samples since the last report. */
  #sampled: Sender[] = []
  /** The sender that gets the drops which no sample accounts for, with its block, which may have ended. */
  #latest: readonly [Sender, Block] | undefined
  #reported = 0
  #fromSeverity: number | undefined

  constructor(member: Member, estimates: boolean, counts: DropCounts) {
    this.member = member
    this.#estimates = estimates
    this.#counts = counts
  }

  /** The first severity that the filter drops, or undefined if the socket is not in use and has no filter. */
  get fromSeverity(): number | undefined {
    return this.#fromSeverity
  }

  start(fromSeverity: number, filter: Buffer): void {
    this.member.attach('SO_ATTACH_FILTER', filter)
    this.#fromSeverity = fromSeverity
  }

  /** Adds a sender, or replaces its block. */
  set(sender: Sender, block: Block): void {
    this.#blocks.set(sender, block)
    if (!this.#latest || this.#latest[0] === sender || this.#blocks.size === 1) this.#latest = [sender, block]
  }

  /** Once the last sender has left, whatever still arrives here is read. */
  delete(sender: Sender): void {
    if (this.#blocks.size === 1) {
      this.member.set('SO_DETACH_FILTER', 0)
      this.#fromSeverity = undefined
    }
    this.report()
    this.#blocks.delete(sender)
  }

  /** Notes a datagram that was read from this socket. */
  sample(sender: Sender): void {
    if (this.#estimates && this.#blocks.has(sender)) this.#sampled.push(sender)
  }

  /** Books the drops since the last call. */
  report(): void {
    let left = this.member.usage().drops - this.#reported
    if (left === 0) return
    this.#reported += left
    const sampled = this.#sampled
    this.#sampled = []
    for (const [index, sender] of sampled.entries()) {
      const block = this.#blocks.get(sender)
      if (!block) continue
      this.#latest = [sender, block]
      left -= this.#book(Math.floor(left / (sampled.length - index)))
    }
    this.#book(left)
  }

  #book(count: number): number {
    if (count === 0 || !this.#latest) return 0
    const [sender, block] = this.#latest
    sender.count += count
    this.#counts.total += count
    if (this.#estimates) this.#counts.estimated += count
    block.discarded(count, this.#estimates)
    return count
  }
}
