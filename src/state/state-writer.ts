import { crc32 } from 'node:zlib'
import type { SavedSource } from '../core/check.js'
import { stagesOf } from '../core/check-ids.js'
import type { Engine } from '../core/guard.js'
import { memoized } from '../lib/keyed-table.js'
import type { Logger } from '../lib/logger.js'
import { oneAtATime } from '../lib/one-at-a-time.js'
import { causeOf } from '../lib/system-error.js'
import { isShared, type Saved } from './guard-state.js'
import type { Change, Store } from './store.js'

/** Something whose state is persisted: a pipeline, or the list of manual bans. */
export interface StateOwner {
  readonly name: string
  readonly guard: Engine
  /** Returns the offsets that have become safe to store since the last call. */
  takeOffsets?(): Iterable<readonly [key: string, offset: unknown]>
}

export interface Stored {
  readonly saved: Saved[]
  readonly offsets: Map<string, unknown>
}

/** The number of sources saved in one step. It is small enough that no socket buffer overflows during the step. */
const SLICE = 1000
const SECONDS_BETWEEN_SWEEPS = 1

/** A change, with a checksum of its content if it is the record of a ban or an alarm. */
type Entry = Change & { readonly digest?: number | undefined }

/** These names are part of the stored format. `held` is the section for bans and alarms. */
type Kind = 'held' | 'counts' | 'offsets'
export const sectionOf = (kind: Kind, owner: string, check = ''): string => JSON.stringify([kind, owner, check])
const partsOf = memoized((section) => JSON.parse(section) as readonly [Kind, owner: string, check: string])
const idOf = ({ section, key }: Omit<Change, 'value'>): string => `${section}${key}`

/**
 * Persists the guards' state to the store, off the hot path.
 *
 * A source that had a notice is written immediately. Everything else is written by a sweep that visits all sources, one
 * slice per step, and finally deletes the records that it did not visit.
 */
export class StateWriter {
  /** When the store was last written before this process started. */
  lastWrite = 0
  problem: string | undefined
  /** Resolves when every change noted so far has been stored or has failed. */
  readonly flush = oneAtATime(() => this.#write())
  readonly #store: Store
  readonly #log: Logger
  readonly #now: () => number
  readonly #owners: () => readonly StateOwner[]
  readonly #stored = new Map<string, Stored>()
  /** The records that are in the store, by id and without their values. */
  readonly #records = new Map<string, Omit<Entry, 'value'>>()
  /** The ids that are known to be current since the sweep began. */
  readonly #currentIds = new Set<string>()
  readonly #unwritten = new Map<string, Entry>()
  readonly #leaving: StateOwner[] = []
  readonly #touched = new Map<StateOwner, Set<string>>()
  #sweep: Iterator<void> | undefined
  #nextSweep = 0
  /** How many slices to sweep before the next write. Nothing is collected during a write, so changes stay in order. */
  #slicesDue = 0

  constructor(store: Store, owners: () => readonly StateOwner[], log: Logger, now: () => number) {
    this.#store = store
    this.#owners = owners
    this.#log = log
    this.#now = now
    for (const record of store.read()) this.#load(record)
  }

  /**
   * Returns an owner's stored state. The saved sources are returned only once, and the map of offsets is not a copy.
   */
  take(owner: string): Stored {
    const { saved, offsets } = this.#storedFor(owner)
    return { saved: saved.splice(0), offsets }
  }

  /** Queues the final offsets of an owner that has been removed. */
  leave(owner: StateOwner): void {
    this.#leaving.push(owner)
  }

  touch(owner: StateOwner, source: string): void {
    this.#touched.set(owner, (this.#touched.get(owner) ?? new Set<string>()).add(source))
  }

  /** Runs one step of the sweep, as part of the pending write if there is one. */
  step(): void {
    this.#slicesDue = 1
    void this.flush()
  }

  /** Restarts the sweep after the guards have been replaced. */
  restartSweep(): void {
    this.#sweep = undefined
    this.#nextSweep = 0
  }

  async close(): Promise<void> {
    await this.flush()
    this.restartSweep()
    this.#slicesDue = Number.POSITIVE_INFINITY
    await this.flush()
    await this.#store.close()
  }

  #load({ section, key, value }: Change): void {
    if (section === 'time') {
      this.lastWrite = value as number
      return
    }
    const [kind, owner, check] = partsOf(section)
    const { time, sources, digest } = (kind === 'offsets' ? {} : value) as Saved & Pick<Entry, 'digest'>
    const stored = this.#storedFor(owner)
    if (kind === 'offsets') stored.offsets.set(key, value)
    else stored.saved.push({ check, time, sources })
    this.#records.set(idOf({ section, key }), { section, key, digest })
  }

  #storedFor(owner: string): Stored {
    const stored = this.#stored.get(owner) ?? { saved: [], offsets: new Map() }
    this.#stored.set(owner, stored)
    return stored
  }

  async #write(): Promise<void> {
    try {
      this.#collect()
      if (this.#unwritten.size === 0) return
      const changes = [...this.#unwritten.values()]
      await this.#store.write([...changes, { section: 'time', key: '', value: this.#now() }])
      this.#unwritten.clear()
      for (const { section, key, value, digest } of changes) {
        if (value === undefined) this.#records.delete(idOf({ section, key }))
        else this.#records.set(idOf({ section, key }), { section, key, digest })
      }
      if (this.problem !== undefined) this.#log.info(`the state in ${this.#store.name} is being written again`)
      this.problem = undefined
    } catch (error) {
      this.problem = `cannot write the state in ${this.#store.name}: ${causeOf(error)}`
      this.#log.warn(`${this.problem}. Verdicts go on, what was stored is intact, and we keep trying`, 'store')
    }
  }

  #collect(): void {
    for (const [owner, sources] of this.#touched) {
      for (const [id, stage] of stagesOf(owner.guard)) {
        for (const source of sources) {
          const saved = stage.heldRecord(source)
          if (saved !== 'failed') this.#putHeld(owner, id, source, saved)
        }
      }
    }
    this.#touched.clear()
    for (const owner of [...this.#leaving.splice(0), ...this.#owners()]) {
      for (const [key, value] of owner.takeOffsets?.() ?? [])
        this.#put({ section: sectionOf('offsets', owner.name), key, value })
    }
    if (this.#slicesDue > 0 && !this.#sweep && this.#now() >= this.#nextSweep) this.#sweep = this.#sweepAll()
    for (; this.#sweep && this.#slicesDue > 0; this.#slicesDue--) {
      if (!this.#sweep.next().done) continue
      this.#sweep = undefined
      this.#nextSweep = this.#now() + SECONDS_BETWEEN_SWEEPS
    }
    this.#slicesDue = 0
  }

  /** Sweeps every source, and yields after each slice. */
  *#sweepAll(): Generator<void> {
    this.#currentIds.clear()
    let swept = 0
    // A check whose `save` fails keeps the records that it stored before.
    const kept = new Set<string>()
    for (const owner of this.#owners()) {
      for (const [id, stage] of stagesOf(owner.guard)) {
        let slices = 0
        const counts: SavedSource[] = []
        const putCounts = (): void => {
          const value = { time: owner.guard.now, sources: counts.splice(0) }
          if (value.sources.length > 0)
            this.#put({ section: sectionOf('counts', owner.name, id), key: String(slices++), value })
        }
        const keepStored = (): void => {
          counts.length = 0
          kept.add(sectionOf('held', owner.name, id)).add(sectionOf('counts', owner.name, id))
        }
        for (const saved of stage.save(undefined, keepStored)) {
          if (saved.held) this.#putHeld(owner, id, saved.source, saved)
          else if (!stage.onChange || !isShared(stage, saved)) counts.push(saved)
          if (++swept % SLICE !== 0) continue
          putCounts()
          yield
        }
        putCounts()
      }
    }
    for (const [id, record] of [...this.#records, ...this.#unwritten]) {
      if (this.#currentIds.has(id) || kept.has(record.section) || partsOf(record.section)[0] === 'offsets') continue
      this.#put({ ...record, value: undefined })
    }
  }

  #putHeld({ name, guard }: StateOwner, check: string, source: string, saved: SavedSource | undefined): void {
    // Most bans do not change, and writing one costs a disk page, so unchanged records are skipped.
    const digest = saved?.held ? crc32(JSON.stringify(saved)) : undefined
    const value = digest === undefined ? undefined : { time: guard.now, sources: [saved], digest }
    const change = { section: sectionOf('held', name, check), key: source, value }
    const id = idOf(change)
    if (digest !== undefined && digest === this.#records.get(id)?.digest && !this.#unwritten.has(id))
      this.#currentIds.add(id)
    else this.#put({ ...change, digest })
  }

  #put(change: Entry): void {
    const id = idOf(change)
    if (change.value !== undefined) this.#currentIds.add(id)
    // A record that was never stored needs no delete. While the store fails, short-lived bans therefore do not pile up.
    if (change.value === undefined && !this.#records.has(id)) this.#unwritten.delete(id)
    else this.#unwritten.set(id, change)
  }
}
