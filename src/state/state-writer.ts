import { crc32 } from 'node:zlib'
import type { SavedSource } from '../core/check.js'
import { stagesOf } from '../core/check-ids.js'
import type { Engine } from '../core/guard.js'
import { memoized } from '../lib/keyed-table.js'
import type { Logger } from '../lib/logger.js'
import { oneAtATime } from '../lib/one-at-a-time.js'
import { causeOf } from '../lib/system-error.js'
import { TimeSlicer } from '../lib/time-slicer.js'
import { isShared, type Saved } from './guard-state.js'
import { type Change, Serialized, type Store } from './store.js'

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

/** The number of sources that a sweep saves in one step. Their counts become one record. */
const SOURCES_PER_STEP = 1000
const SECONDS_BETWEEN_SWEEPS = 1

/** A change, with a checksum of its content if it is the record of a ban or an alarm. */
type Entry = Change & { readonly digest?: number | undefined }

/** A sweep may be paused at any `yield`. After `'step'`, it waits for the next step. */
type SweepProgress = 'step' | undefined

/** These names are part of the stored format. `held` is the section for bans and alarms. */
type Kind = 'held' | 'counts' | 'offsets'
export const sectionOf = (kind: Kind, owner: string, check = ''): string => JSON.stringify([kind, owner, check])
const partsOf = memoized((section) => JSON.parse(section) as readonly [Kind, owner: string, check: string])
const idOf = ({ section, key }: Omit<Change, 'value'>): string => `${section}${key}`

/**
 * Persists the guards' state to the store, off the hot path.
 *
 * A source that had a notice is written immediately. Everything else is written by a sweep that visits all sources, a
 * thousand in each step, and finally deletes the records that it did not visit. Changes are collected in time slices,
 * and each is serialized as it is read, because the checks go on meanwhile.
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
  readonly #slicer = new TimeSlicer()
  #touched = new Map<StateOwner, Set<string>>()
  #sweep: Iterator<SweepProgress> | undefined
  #nextSweep = 0
  /** How many steps to sweep before the next write. Nothing is collected during a write, so changes stay in order. */
  #stepsDue = 0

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
    this.#stepsDue = 1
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
    this.#stepsDue = Number.POSITIVE_INFINITY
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
      await this.#slicer.finish(this.#collect())
      if (this.#unwritten.size === 0) return
      const changes = [...this.#unwritten.values()]
      await this.#store.write([...changes, { section: 'time', key: '', value: this.#now() }])
      this.#unwritten.clear()
      await this.#slicer.forEach(changes, ({ section, key, value, digest }) => {
        if (value === undefined) this.#records.delete(idOf({ section, key }))
        else this.#records.set(idOf({ section, key }), { section, key, digest })
      })
      if (this.problem !== undefined) this.#log.info(`the state in ${this.#store.name} is being written again`)
      this.problem = undefined
    } catch (error) {
      this.problem = `cannot write the state in ${this.#store.name}: ${causeOf(error)}`
      this.#log.warn(`${this.problem}. Verdicts go on, what was stored is intact, and we keep trying`, 'store')
    }
  }

  *#collect(): Generator<void> {
    // The sources and the offsets are taken at one moment, so that no offset is stored without the bans before it.
    const touched = this.#touched
    this.#touched = new Map()
    for (const owner of [...this.#leaving.splice(0), ...this.#owners()]) {
      for (const [key, value] of owner.takeOffsets?.() ?? [])
        this.#put({ section: sectionOf('offsets', owner.name), key, value })
    }
    for (const [{ name, guard }, sources] of touched) {
      for (const [id, stage] of stagesOf(guard)) {
        const section = sectionOf('held', name, id)
        for (const source of stage.has('save') ? sources : []) {
          const saved = stage.heldRecord(source)
          if (saved !== 'failed') this.#putHeld(section, guard.now, source, saved)
          yield
        }
      }
    }
    yield* this.#continueSweep()
  }

  *#continueSweep(): Generator<void> {
    let steps = this.#stepsDue
    this.#stepsDue = 0
    if (steps > 0 && !this.#sweep && this.#now() >= this.#nextSweep) this.#sweep = this.#sweepAll()
    // A reload may drop the sweep during any pause.
    for (; this.#sweep && steps > 0; yield) {
      const { done, value } = this.#sweep.next()
      if (value === 'step') steps--
      if (!done) continue
      this.#sweep = undefined
      this.#nextSweep = this.#now() + SECONDS_BETWEEN_SWEEPS
    }
  }

  *#sweepAll(): Generator<SweepProgress> {
    this.#currentIds.clear()
    let swept = 0
    // A check whose `save` fails keeps the records that it stored before.
    const kept = new Set<string>()
    for (const { name, guard } of this.#owners()) {
      for (const [id, stage] of stagesOf(guard)) {
        const [heldSection, countsSection] = [sectionOf('held', name, id), sectionOf('counts', name, id)]
        const counts: string[] = []
        let [records, time] = [0, 0]
        const putCounts = (): void => {
          if (counts.length === 0) return
          const value = new Serialized(`{"time":${JSON.stringify(time)},"sources":[${counts.splice(0).join()}]}`)
          this.#put({ section: countsSection, key: String(records++), value })
        }
        const keepStored = (): void => {
          counts.length = 0
          kept.add(heldSection).add(countsSection)
        }
        for (const saved of stage.save(undefined, keepStored)) {
          // A record has the time of its first source. After a crash, a count may then be too low but never too high.
          if (counts.length === 0) time = guard.now
          if (saved.held) this.#putHeld(heldSection, guard.now, saved.source, saved)
          else if (!stage.onChange || !isShared(stage, saved)) counts.push(JSON.stringify(saved))
          const endsStep = ++swept % SOURCES_PER_STEP === 0
          if (endsStep) putCounts()
          yield endsStep ? 'step' : undefined
        }
        putCounts()
      }
    }
    for (const records of [this.#records, this.#unwritten]) {
      for (const [id, record] of records) {
        if (!this.#currentIds.has(id) && !kept.has(record.section) && partsOf(record.section)[0] !== 'offsets')
          this.#put({ ...record, value: undefined })
        yield
      }
    }
  }

  #putHeld(section: string, time: number, key: string, saved: SavedSource | undefined): void {
    const json = saved?.held ? JSON.stringify(saved) : undefined
    // Most bans do not change, and writing one costs a disk page, so unchanged records are skipped.
    const digest = json === undefined ? undefined : crc32(json)
    const value = json && new Serialized(`{"time":${JSON.stringify(time)},"sources":[${json}],"digest":${digest}}`)
    const change = { section, key, value, digest }
    const id = idOf(change)
    if (digest !== undefined && digest === this.#records.get(id)?.digest && !this.#unwritten.has(id))
      this.#currentIds.add(id)
    else this.#put(change)
  }

  #put(change: Entry): void {
    const id = idOf(change)
    if (change.value !== undefined) this.#currentIds.add(id)
    // A record that was never stored needs no delete. While the store fails, short-lived bans therefore do not pile up.
    if (change.value === undefined && !this.#records.has(id)) this.#unwritten.delete(id)
    else this.#unwritten.set(id, change)
  }
}
