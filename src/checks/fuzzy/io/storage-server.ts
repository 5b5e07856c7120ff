import type { Clock } from '../../../core/clock.js'
import { listenUdp, type UdpListener } from '../../../io/udp/listen.js'
import type { OnDatagram } from '../../../io/udp/listener.js'
import type { Logger } from '../../../lib/logger.js'
import { oneAtATime } from '../../../lib/one-at-a-time.js'
import type { Prepared } from '../../../lib/reload.js'
import { sameOptions } from '../../../lib/reload.js'
import { causeOf } from '../../../lib/system-error.js'
import type { DaemonHost, RunningService } from '../../service.js'
import type { EmbeddedStorage } from '../embedded-storage.js'
import { HashStore } from '../hash-store.js'
import type { HashBackend } from '../storage.js'
import type { StorageOptions } from '../storage-options.js'
import type { FuzzyStorageStatus } from '../storage-status.js'
import { createFuzzyIo } from './fuzzy-io.js'
import { LmdbBackend } from './lmdb-backend.js'
import { RedisBackend } from './redis-backend.js'
import { Responder } from './responder.js'

/** The daemon's embedded hash storage, and the UDP listener that serves it to other hosts. */
export class StorageServer implements RunningService<EmbeddedStorage, StorageOptions> {
  readonly value: EmbeddedStorage
  /** Loads the hashes that commands have learned since the last call, and deletes expired hashes. */
  readonly maintain = oneAtATime(() => this.#maintain())
  readonly #backend: HashBackend
  readonly #log: Logger
  readonly #responder: Responder
  #listener: { readonly listen: unknown; readonly udp_path: unknown; readonly input: UdpListener } | undefined
  #problem: string | undefined

  static async open({ state, log, clock }: DaemonHost): Promise<StorageServer> {
    return new StorageServer(
      typeof state === 'string' ? await LmdbBackend.open(state) : new RedisBackend(state, true),
      log,
      clock,
    )
  }

  private constructor(backend: HashBackend, log: Logger, clock: Clock) {
    this.value = createFuzzyIo(new HashStore(clock, backend), backend)
    this.value.store.load()
    this.#backend = backend
    this.#log = log
    this.#responder = new Responder(this.value.store, this.#warn)
  }

  async prepare(options: StorageOptions): Promise<Prepared> {
    const apply = this.#responder.prepare(options)
    const { listen, udp_path } = options
    const old = this.#listener
    const kept = sameOptions(old?.listen, listen)
    // The new listener would have to bind the port while the old one still has it.
    if (old && kept && old.udp_path !== udp_path)
      throw new Error('a change of "fuzzy_storage.udp_path" needs a restart')
    const onDatagram: OnDatagram = (datagram, address) => this.#responder.respond(datagram, address)
    const input =
      !kept && listen
        ? await listenUdp('fuzzy storage', { listen, udp_path }, { onDatagram, warn: this.#warn })
        : undefined
    // A new listener needs the options before its first datagram, and there are no earlier ones to roll back to.
    if (!old) apply()
    return {
      commit: () => {
        apply()
        this.value.store.retention = options
        if (kept) return
        void old?.input.stop()
        this.#listener = input && { listen, udp_path, input }
        if (input) this.#log.info(`serving the ${input.name}`)
      },
      abandon: () => void input?.stop(),
    }
  }

  status(): FuzzyStorageStatus {
    const input = this.#listener?.input
    return {
      hashes: this.value.store.count(),
      listen: input?.name.split(' ').at(-1),
      ...this.#responder.counts,
      ...input?.stats(),
      problem: this.#problem,
    }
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
      await this.value.store.maintain()
      this.#problem = undefined
    } catch (error) {
      this.#problem = `cannot keep the hashes in ${this.value.store.name}: ${causeOf(error)}`
      this.#warn('backend', this.#problem)
    }
  }
}
