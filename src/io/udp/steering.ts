import { randomInt } from 'node:crypto'
import { messageOf, pluralize } from '../../lib/text.js'
import type { DropSocket } from './drop-socket.js'
import type { Group } from './group.js'
import type { Receiver } from './listener.js'
import type { Member } from './member.js'
import { sharedSocketOf, steeringProgram } from './programs.js'
import type { Sender } from './senders.js'
import type { SocketPool } from './socket-pool.js'

const MAX_LOUD_SENDERS = 1024
const WINDOW_MILLISECONDS = 250
/** A sender is loud once it has sent this many datagrams in a window. */
const LOUD = 256
/** This many are enough if the sender is blocked, or if its socket is filling up. */
const SUSPECT = 32
/** A loud sender returns to its shared socket after a period with fewer than `SUSPECT` datagrams. */
const CALM_MILLISECONDS = 5000
const REVIEW_MILLISECONDS = 50
/** After an update of the program, new loud senders wait this many times as long as the update took. */
const PAUSE_FACTOR = 3

interface Placement {
  readonly socket: Member
  drop: DropSocket | undefined
}

/**
 * Finds the loud senders of a group and steers each to a socket of its own. What a blocked one sends goes to a drop
 * socket. Whatever the kernel refuses here only means that fewer senders are steered: their datagrams are still read.
 */
export class Steering {
  /** What the kernel has refused, if anything. */
  limitation: string | undefined
  readonly #group: Group
  readonly #pool: SocketPool
  readonly #receiver: Receiver
  /** It is random, so that an outsider cannot know which senders share a socket. */
  readonly #seed = randomInt(2 ** 32) | 1
  readonly #placements = new Map<Sender, Placement>()
  /** The moves that take effect with the next update of the program. */
  #moves: (readonly [from: Member, to: Member])[] = []
  #changed = false
  #capacity = MAX_LOUD_SENDERS
  #mayAddDrops = true
  #nextUpdate = 0
  #timer: NodeJS.Timeout | undefined

  constructor(group: Group, pool: SocketPool, receiver: Receiver) {
    this.#group = group
    this.#pool = pool
    this.#receiver = receiver
    this.#attach()
  }

  get loudSenders(): number {
    return this.#placements.size
  }

  /** Counts a datagram that was read. `crowded` says that its socket is filling up. */
  count(sender: Sender, now: number, crowded: boolean): void {
    if (!sender.loud && now - sender.since > WINDOW_MILLISECONDS) restartCount(sender, now)
    if (++sender.count % SUSPECT !== 0 || sender.loud || this.#placements.size >= this.#capacity) return
    if (crowded || sender.count >= LOUD || this.#receiver.blocking?.blockOn(sender.text)) this.#add(sender, now)
  }

  /** Steers the senders that have become loud, unless the last update was too recent. */
  updateIfDue(): void {
    if (this.#changed && performance.now() >= this.#nextUpdate) this.#update()
  }

  /** Books the kernel's drops, and brings the program up to date with the blocks and with the senders' rates. */
  review(): void {
    const now = performance.now()
    this.#pool.reportDrops()
    for (const [sender, placement] of this.#placements) {
      if (placement.drop) this.#renewBlock(sender, placement, placement.drop)
      if (now - sender.since < CALM_MILLISECONDS) continue
      if (sender.count < SUSPECT) this.#remove(sender, placement)
      restartCount(sender, now)
    }
    // A drop socket must not get a new sender while the kernel still steers its previous one there.
    if (this.#changed) this.#update()
    for (const [sender, placement] of this.#placements) if (!placement.drop) this.#dropIfBlocked(sender, placement)
    if (this.#changed) this.#update()
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#timer = undefined
  }

  #tick(): void {
    if (this.#placements.size > 0) {
      this.review()
      return
    }
    this.#pool.reportDrops()
    if (!this.#pool.closeIfEmpty()) return
    this.stop()
    // The next flood tries again, because the shortage may have passed by then.
    this.#capacity = MAX_LOUD_SENDERS
    this.#mayAddDrops = true
    this.limitation = undefined
  }

  #add(sender: Sender, now: number): void {
    this.#timer ??= setInterval(() => this.#tick(), REVIEW_MILLISECONDS).unref()
    try {
      const placement = { socket: this.#pool.takeLoud(), drop: undefined }
      this.#placements.set(sender, placement)
      sender.loud = true
      restartCount(sender, now)
      this.#move(this.#sharedSocketOf(sender), placement.socket)
      this.#dropIfBlocked(sender, placement)
    } catch (error) {
      this.#limitTo(this.#placements.size, error)
    }
  }

  #remove(sender: Sender, placement: Placement): void {
    this.#stopDropping(sender, placement)
    this.#placements.delete(sender)
    sender.loud = false
    this.#changed = true
    // Quiet senders must not wait for a socket that other loud senders keep full.
    if (this.#pool.releaseLoud(placement.socket)) this.#move(placement.socket, this.#sharedSocketOf(sender))
  }

  #dropIfBlocked(sender: Sender, placement: Placement): void {
    const { blocking } = this.#receiver
    const block = this.#mayAddDrops ? blocking?.blockOn(sender.text) : undefined
    if (!blocking || !block) return
    try {
      placement.drop = this.#pool.takeDrop(block.fromSeverity, blocking.severityCode)
      placement.drop.set(sender, block)
      this.#changed = true
    } catch (error) {
      this.#mayAddDrops = false
      this.#refused('further blocked senders are not dropped in the kernel', error)
    }
  }

  /** The block may have ended, or may now come from another check. */
  #renewBlock(sender: Sender, placement: Placement, drop: DropSocket): void {
    const block = this.#receiver.blocking?.blockOn(sender.text)
    if (block && block.fromSeverity === drop.fromSeverity) drop.set(sender, block)
    else this.#stopDropping(sender, placement)
  }

  #stopDropping(sender: Sender, placement: Placement): void {
    if (!placement.drop) return
    placement.drop.delete(sender)
    this.#move(placement.drop.member, placement.socket)
    placement.drop = undefined
  }

  #move(from: Member, to: Member): void {
    this.#moves.push([from, to])
    this.#changed = true
  }

  #update(): void {
    const start = performance.now()
    this.#pool.resizeBuffers()
    while (!this.#tryAttach()) {
      // The senders that became loud last give way.
      for (const [sender, placement] of [...this.#placements].slice(this.#capacity)) this.#remove(sender, placement)
    }
    for (const [from, to] of this.#moves) to.readAfter(from)
    for (const from of new Set(this.#moves.map(([from]) => from))) from.makeRoom()
    this.#moves = []
    this.#changed = false
    const end = performance.now()
    this.#nextUpdate = end + PAUSE_FACTOR * (end - start)
  }

  /** Returns false if the program should be tried again with fewer senders. */
  #tryAttach(): boolean {
    try {
      this.#attach()
      return true
    } catch (error) {
      this.#limitTo(Math.floor(this.#placements.size * 0.75), error)
      // If even an empty program is refused, the old one stays. No socket has a filter by now, so nothing is lost.
      return this.#placements.size === 0
    }
  }

  #attach(): void {
    const routes = Array.from(this.#placements, ([{ address }, { socket, drop }]) => ({
      address,
      socket: socket.index,
      drop: drop && { socket: drop.member.index, fromSeverity: drop.fromSeverity as number },
    }))
    const program = steeringProgram(routes, this.#seed, this.#receiver.blocking?.severityCode)
    this.#group.first.attach('SO_ATTACH_REUSEPORT_CBPF', program)
  }

  #sharedSocketOf({ address }: Sender): Member {
    return this.#group.members[sharedSocketOf(address, this.#seed)] as Member
  }

  #limitTo(capacity: number, error: unknown): void {
    this.#capacity = capacity
    this.#refused(`only ${pluralize(capacity, 'loud sender')} can be isolated`, error)
  }

  #refused(consequence: string, error: unknown): void {
    this.limitation = `${consequence}, because ${messageOf(error)}`
    this.#receiver.warn('steering', this.limitation)
  }
}

function restartCount(sender: Sender, now: number): void {
  sender.count = 0
  sender.since = now
}
