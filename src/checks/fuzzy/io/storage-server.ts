import type { Plan } from '../../../config/plan.js'
import type { Clock } from '../../../core/clock.js'
import type { Log } from '../../../daemon/log.js'
import { type Prepared, sameOptions } from '../../../daemon/output-set.js'
import type { Input } from '../../../inputs/input.js'
import { listenUdp } from '../../../io/udp.js'
import { oneAtATime } from '../../../lib/one-at-a-time.js'
import { causeOf } from '../../../lib/system-error.js'
import type { RedisState } from '../../../state/redis/shared-state.js'
import { HashStore } from '../hash-store.js'
import type { HashBackend } from '../storage.js'
import { LmdbBackend } from './lmdb-backend.js'
import { RedisBackend } from './redis-backend.js'
import { Responder, type StorageStats } from './responder.js'

export interface FuzzyStorageStatus extends Readonly<StorageStats> {
  readonly hashes: number
  /** Where it is served, if it is. */
  readonly listen?: string | undefined
  readonly problem?: string | undefined
}

/** The daemon's embedded storage of hashes, and the listener that serves it to others. */
export class FuzzyStorage {
  readonly store: HashStore
  /** Takes in what commands have learned meanwhile, and lets old hashes go. */
  readonly maintain = oneAtATime(() => this.#maintain())
  readonly #backend: HashBackend
  readonly #log: Log
  readonly #responder: Responder
  #listener: { readonly listen: unknown; readonly input: Input } | undefined
  #problem: string | undefined

  static async open(state: string | RedisState, log: Log, clock: Clock): Promise<FuzzyStorage> {
    return new FuzzyStorage(
      typeof state === 'string' ? await LmdbBackend.open(state) : new RedisBackend(state, true),
      log,
      clock,
    )
  }

  private constructor(backend: HashBackend, log: Log, clock: Clock) {
    this.store = new HashStore(clock, backend)
    this.store.load()
    this.#backend = backend
    this.#log = log
    this.#responder = new Responder(this.store, this.#warn)
  }

  async prepare(options: Plan['fuzzyStorage']): Promise<Prepared> {
    const apply = this.#responder.prepare(options)
    const { listen } = options
    const old = this.#listener
    const kept = sameOptions(old?.listen, listen)
    const input =
      !kept && listen
        ? await listenUdp('fuzzy storage', listen, { warn: this.#warn }, (datagram, { address, port }, socket) => {
            const reply = this.#responder.respond(datagram, address)
            if (reply instanceof Promise)
              reply.then((stored) => socket.send(stored, port, address)).catch(() => undefined)
            else if (reply && port > 0) socket.send(reply, port, address)
          })
        : undefined
    // With nothing in force before, there is nothing to go back to, and the first datagram must find the options.
    if (!old) apply()
    return {
      commit: () => {
        apply()
        this.store.retention = options
        if (kept) return
        void old?.input.stop()
        this.#listener = input && { listen, input }
        if (input) this.#log.info(`serving the ${input.name}`)
      },
      abandon: () => void input?.stop(),
    }
  }

  status(): FuzzyStorageStatus {
    const listen = this.#listener?.input.name.split(' ').at(-1)
    return { hashes: this.store.count(), listen, ...this.#responder.counts, problem: this.#problem }
  }

  async close(): Promise<void> {
    await this.#listener?.input.stop()
    await this.maintain()
    await this.#backend.close()
  }

  readonly #warn = (topic: string, message: string): void =>
    this.#log.warn(`fuzzy storage: ${message}`, `fuzzy ${topic}`)

  async #maintain(): Promise<void> {
    try {
      await this.store.maintain()
      this.#problem = undefined
    } catch (error) {
      this.#problem = `cannot keep the hashes in ${this.store.name}: ${causeOf(error)}`
      this.#warn('shelf', this.#problem)
    }
  }
}
