import type { Group } from './group.js'
import { koffi, type Poll } from './libc.js'
import type { Member } from './member.js'

const DATAGRAMS_PER_TURN = 4096
/**
 * A turn may last half as long as the time since the previous one, within these bounds. A flood thus gets short turns
 * and cannot starve the rest of the daemon, and a long pause elsewhere is followed by a turn that can catch up.
 */
const [SHORTEST_TURN_MILLISECONDS, LONGEST_TURN_MILLISECONDS] = [2, 50]
/**
 * Waking up costs as much as reading dozens of datagrams. If they come quickly but each turn finds only a few, the loop
 * therefore pauses to let a batch gather. A batch of this size fits even the smallest usual buffer several times.
 */
const [PAUSE_MILLISECONDS, PAUSE_FROM_PER_MILLISECOND, WORTHWHILE_BATCH] = [1, 2, 128]

export interface Reader {
  /** Reads at most one batch and delivers at most one. Returns the number of datagrams delivered. */
  read(member: Member, now: number): number
  /** How many datagrams have been answered. A sender may wait for its reply, which rules out a pause. */
  readonly answered: number
}

/** Decides when the sockets of a group are read, and in which order. */
export class ReadLoop {
  readonly #group: Group
  readonly #reader: Reader
  readonly #poll: Poll
  /** The sockets that have datagrams waiting, in the order of their turns. Half of the reads go to the shared ones. */
  readonly #shared = new Set<Member>()
  readonly #loud = new Set<Member>()
  #sharedIsNext = true
  #polling = true
  #scheduled = false
  #closed = false
  #lastEnd = 0

  constructor(group: Group, reader: Reader) {
    this.#group = group
    this.#reader = reader
    this.#poll = koffi().node.poll(group.fd, this.#wake)
  }

  /** Whether the last turn left nothing unread. */
  get caughtUp(): boolean {
    return this.#shared.size + this.#loud.size === 0
  }

  /** Reads what is waiting, within the limits of one turn, and returns the number of datagrams. */
  turn(): number {
    const start = performance.now()
    const allowed = Math.max(SHORTEST_TURN_MILLISECONDS, (start - this.#lastEnd) / 2)
    const deadline = start + Math.min(allowed, LONGEST_TURN_MILLISECONDS)
    for (const member of this.#group.arrivals()) this.#queueOf(member).add(member)
    let datagrams = 0
    for (let now = start; datagrams < DATAGRAMS_PER_TURN && now < deadline; now = performance.now()) {
      const member = this.#next()
      if (!member) break
      const source = member.nextToRead()
      datagrams += this.#reader.read(source, now)
      if (source.behind) this.#queueOf(source).add(source)
      if (source !== member) this.#queueOf(member).add(member)
    }
    this.#lastEnd = performance.now()
    return datagrams
  }

  close(): void {
    this.#closed = true
    this.#poll.close()
  }

  /** koffi calls back outside of Node's callback scope, where promises would not run and an exception would be lost. */
  readonly #wake = (): void => {
    if (!this.#scheduled) setImmediate(this.#run)
    this.#scheduled = true
  }

  readonly #run = (): void => {
    this.#scheduled = false
    if (this.#closed) return
    const previousEnd = this.#lastEnd
    const { answered } = this.#reader
    const datagrams = this.turn()
    const awaited = this.#reader.answered > answered
    const busy = !awaited && datagrams >= PAUSE_FROM_PER_MILLISECOND * (this.#lastEnd - previousEnd)
    if (busy === this.#polling) {
      if (busy) this.#poll.stop()
      else this.#poll.start(this.#wake)
      this.#polling = !busy
    }
    if (!this.caughtUp || (busy && datagrams >= WORTHWHILE_BATCH)) this.#wake()
    else if (busy) setTimeout(this.#run, PAUSE_MILLISECONDS)
  }

  #queueOf(member: Member): Set<Member> {
    return member.shared ? this.#shared : this.#loud
  }

  #next(): Member | undefined {
    const queue = this.#loud.size === 0 || (this.#sharedIsNext && this.#shared.size > 0) ? this.#shared : this.#loud
    this.#sharedIsNext = queue === this.#loud
    const [member] = queue
    if (member) queue.delete(member)
    return member
  }
}
