import type { CheckContext } from '../core/check.js'
import { LATEST_TIME } from '../core/event.js'
import { type Peers, type ReplicatedCounter, roundExpiry, type SharedCounts } from '../core/replication.js'
import { KeyedTable, keyOf } from '../lib/keyed-table.js'

export const DEFAULT_MAX_KEYS = 1_000_000
/**
 * The maximum number of expiry times per key. Beyond it, neighbouring raises are merged and take the earlier time, so
 * that no raise is counted for too long.
 */
export const MAX_EXPIRIES = 4096
const FOR_EVER = Number.MAX_VALUE
/** Greater than one, so that expired keys are deleted faster than new keys arrive. */
const CLEANED_FOR_EACH_NEW_KEY = 2
const [RAISED, LOWERED] = ['+', '-']

/** `1` and `'1'` are different keys. */
export type CounterKey = string | number | boolean | null

/** The counter for one key in one category. It can be serialized as JSON. */
export interface SavedCounter {
  readonly category: string
  readonly key: string
  /** A flat list of pairs, earliest first: a Unix time, then the number of raises that expire at that time. */
  readonly raises: readonly number[]
  readonly graceUntil?: number | undefined
}

interface Counter {
  value: number
  raises: number[]
  graceUntil: number | undefined
}

/** Counters that behave like Pyruse's. Each raise expires separately, and no operation visits more than a few keys. */
export class CounterTable {
  readonly #maxKeys: number
  readonly #categories = new Map<string, KeyedTable<Counter>>()
  #shared: SharedCounts | undefined

  constructor(maxKeys = DEFAULT_MAX_KEYS) {
    this.#maxKeys = maxKeys
  }

  /** The number of keys, including expired keys that have not been deleted yet. */
  get size(): number {
    return [...this.#categories.values()].reduce((sum, { size }) => sum + size, 0)
  }

  get evicted(): number {
    return [...this.#categories.values()].reduce((sum, { evicted }) => sum + evicted, 0)
  }

  get(category: string, key: CounterKey, now: number): number {
    return this.#find(category, nameOf(key), now)?.value ?? 0
  }

  /** Adds `amount` raises that expire at `until`. Returns the new value, which is 0 during a grace period. */
  raise(category: string, key: CounterKey, now: number, until = FOR_EVER, amount = 1): number {
    if (until <= now) return this.get(category, key, now)
    const name = nameOf(key)
    if (!this.#shared) return this.#raise(category, name, now, until, amount)
    // Every node uses the same expiry time, so that a raise and its lowering expire together.
    const end = roundExpiry(until, now)
    const value = this.#raise(category, name, now, end, amount)
    if (value > 0) this.#shared.add(sharedKey(category, name), RAISED, amount, end)
    return value
  }

  #raise(category: string, name: string, now: number, until: number, amount: number): number {
    const counter = this.#find(category, name, now)
    if (!counter) this.#add(category, name, now, { value: amount, raises: [until, amount], graceUntil: undefined })
    else if (counter.graceUntil === undefined) addRaises(counter, until, amount)
    return counter ? counter.value : amount
  }

  /** Removes the raises that would expire first, and returns the new value. */
  lower(category: string, key: CounterKey, now: number, amount = 1): number {
    const name = nameOf(key)
    return this.#lower(category, name, now, amount, (taken, until) =>
      this.#shared?.add(sharedKey(category, name), LOWERED, taken, until),
    )
  }

  #lower(
    category: string,
    name: string,
    now: number,
    amount: number,
    onLowered?: (taken: number, until: number) => void,
  ): number {
    const counter = this.#find(category, name, now)
    if (!counter) return 0
    const { raises } = counter
    for (let left = Math.min(amount, counter.value); left > 0; ) {
      const taken = Math.min(left, raises[1] as number)
      onLowered?.(taken, raises[0] as number)
      if (taken === raises[1]) raises.splice(0, 2)
      else raises[1] = (raises[1] as number) - taken
      counter.value -= taken
      left -= taken
    }
    return counter.value
  }

  /**
   * Sets the counter to 0 and ignores raises until `graceUntil`. As in Pyruse, a later reset replaces the grace period.
   */
  reset(category: string, key: CounterKey, now: number, graceUntil = now): void {
    this.#reset(category, nameOf(key), now, graceUntil)
    this.#shared?.reset(sharedKey(category, nameOf(key)), graceUntil > now ? graceUntil : 0)
  }

  #reset(category: string, name: string, now: number, graceUntil: number): void {
    this.#categories.get(category)?.delete(name)
    if (graceUntil > now) this.#add(category, name, now, { value: 0, raises: [], graceUntil })
  }

  /** Resets a key in every category. */
  forget(key: CounterKey): void {
    for (const category of this.#categories.keys()) this.reset(category, key, 0)
  }

  /**
   * Replicates every change to all nodes, because the next line about a key may arrive at any of them.
   * `onRemoteRaise` is called for the raises of other nodes.
   */
  replicate(
    peers: Peers,
    onRemoteRaise?: (category: string, key: string, value: number, context: CheckContext) => void,
  ): void {
    const replicated: ReplicatedCounter = {
      mergeCount: ({ key, name: what, amount, until }, context) => {
        const [category, name] = JSON.parse(key) as [string, string]
        if (until <= context.now) return undefined
        if (what === LOWERED)
          return this.#find(category, name, context.now)
            ? void this.#lower(category, name, context.now, amount)
            : 'later'
        const value = this.#raise(category, name, context.now, until < LATEST_TIME ? until : FOR_EVER, amount)
        onRemoteRaise?.(category, name, value, context)
        return undefined
      },
      clear: (key, graceUntil, { now }) => this.#reset(...(JSON.parse(key) as [string, string]), now, graceUntil),
      publish: (counts) => {
        for (const { category, key, raises, graceUntil } of this.save()) {
          if (graceUntil !== undefined) counts.reset(sharedKey(category, key), graceUntil)
          for (let at = 0; at < raises.length; at += 2)
            counts.add(sharedKey(category, key), RAISED, raises[at + 1] as number, raises[at] as number)
        }
      },
    }
    this.#shared = peers.counts('counters', replicated, true)
  }

  /** Scans the next fraction (`share`) of each category, and deletes the expired counters. */
  clean(now: number, share: number): void {
    for (const table of this.#categories.values())
      table.sweepSome(table.size * share, (counter) => pruneExpired(counter, now))
  }

  *save(): Generator<SavedCounter> {
    for (const [category, table] of this.#categories) {
      for (const [key, { raises, graceUntil }] of table.select()) {
        if (raises.length > 0 || graceUntil !== undefined) yield { category, key, raises: [...raises], graceUntil }
      }
    }
  }

  restore({ category, key, raises, graceUntil }: SavedCounter): void {
    const value = raises.reduce((sum, count, index) => (index % 2 === 1 ? sum + count : sum), 0)
    const table = this.#tableOf(category)
    table.delete(key)
    table.add(key, { value, raises: [...raises], graceUntil: graceUntil ?? undefined })
  }

  #find(category: string, name: string, now: number): Counter | undefined {
    const counter = this.#categories.get(category)?.get(name)
    if (counter) pruneExpired(counter, now)
    return counter
  }

  #add(category: string, name: string, now: number, counter: Counter): void {
    const table = this.#tableOf(category)
    table.sweepSome(CLEANED_FOR_EACH_NEW_KEY, (other) => pruneExpired(other, now))
    table.add(name, counter)
  }

  #tableOf(category: string): KeyedTable<Counter> {
    const table = this.#categories.get(category) ?? new KeyedTable(this.#maxKeys, weigh)
    this.#categories.set(category, table)
    return table
  }
}

const sharedKey = (category: string, name: string): string => JSON.stringify([category, keyOf(name)])

function nameOf(key: CounterKey): string {
  return typeof key === 'string' && key.charCodeAt(0) !== 0 ? key : `\0${JSON.stringify(key)}`
}

/** Returns the eviction weight. A grace period protects a sender, so its counter is evicted last. */
function weigh({ value, graceUntil }: Counter): number {
  return graceUntil === undefined ? value : Number.MAX_VALUE
}

/** Removes expired raises and an expired grace period. Returns whether the counter is still in use. */
function pruneExpired(counter: Counter, now: number): boolean {
  const { raises } = counter
  let expired = 0
  for (; expired < raises.length && (raises[expired] as number) <= now; expired += 2)
    counter.value -= raises[expired + 1] as number
  if (expired > 0) raises.splice(0, expired)
  if (counter.graceUntil !== undefined && counter.graceUntil <= now) counter.graceUntil = undefined
  return raises.length > 0 || counter.graceUntil !== undefined
}

function addRaises(counter: Counter, until: number, amount: number): void {
  const { raises } = counter
  counter.value += amount
  let at = raises.length
  while (at > 0 && (raises[at - 2] as number) > until) at -= 2
  if (at > 0 && raises[at - 2] === until) raises[at - 1] = (raises[at - 1] as number) + amount
  else if (at === raises.length) raises.push(until, amount)
  else raises.splice(at, 0, until, amount)
  if (raises.length > 2 * MAX_EXPIRIES) counter.raises = mergeExpiries(raises)
}

/**
 * Merges raises into at most half as many expiry times. The times are evenly spaced, so the error is a small fraction
 * of their span.
 */
function mergeExpiries(raises: readonly number[]): number[] {
  const lastEnd = raises.at(raises.at(-2) === FOR_EVER ? -4 : -2) as number
  const step = (lastEnd - (raises[0] as number)) / (MAX_EXPIRIES / 2)
  const merged: number[] = []
  for (let at = 0; at < raises.length; at += 2) {
    const [until, count] = [raises[at] as number, raises[at + 1] as number]
    if (merged.length > 0 && until - (merged.at(-2) as number) < step) merged.push((merged.pop() as number) + count)
    else merged.push(until, count)
  }
  return merged
}
