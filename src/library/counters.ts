import * as z from 'zod'
import { type Clock, SystemClock } from '../core/clock.js'
import { Engine } from '../core/guard.js'
import { ATTACH } from '../core/sharing.js'
import { maxKeys } from '../counting/counter-options.js'
import { type CounterKey, CounterTable, type SavedCounter } from '../counting/counter-table.js'
import { type Duration, parseDuration } from '../lib/units.js'
import { clockOption, optionMap, parseOptions } from '../options/schemas.js'
import { SHARING_OPTIONS, type SharingOptions } from './create-guard.js'

export interface CountersOptions extends SharingOptions {
  readonly clock?: Clock | undefined
  /** The maximum number of keys per category. Beyond it, the lowest counters are evicted. Defaults to a million. */
  readonly max_keys?: number | undefined
  /** The result of `save` from before a restart. */
  readonly saved?: readonly SavedCounter[] | undefined
}

/** Every method except `save` returns the counter's value after the call. */
export interface Counters {
  /** Adds one. Without `keepSeconds`, the raise lasts until a reset. Raises are ignored during a grace period. */
  raise(category: string, key: CounterKey, options?: { readonly keepSeconds?: Duration | undefined }): number
  /** Removes the raise that would expire first. */
  lower(category: string, key: CounterKey): number
  reset(category: string, key: CounterKey, options?: { readonly graceSeconds?: Duration | undefined }): number
  get(category: string, key: CounterKey): number
  /** Returns every counter that is above zero or in a grace period. The result can be serialized as JSON. */
  save(): SavedCounter[]
}

const savedCounter = z.object({
  category: z.string(),
  key: z.string(),
  raises: z.array(z.number()).refine(({ length }) => length % 2 === 0, 'must have pairs of a time and a count'),
  graceUntil: z.number().optional(),
})

const schema = optionMap({
  ...SHARING_OPTIONS,
  clock: clockOption,
  max_keys: maxKeys,
  saved: z.array(savedCounter).prefault([]),
})

/**
 * Creates counters by category and key, in which each raise expires separately.
 *
 * @example
 * const counters = createCounters()
 * if (counters.raise('logins', address, { keepSeconds: 600 }) >= 5) refuse()
 */
export function createCounters(options: CountersOptions = {}): Counters {
  const { clock = new SystemClock(), max_keys, saved, state, name = 'counters' } = parseOptions(schema, options)
  const table = new CounterTable(max_keys)
  for (const counter of saved) table.restore(counter)
  const check = { name: 'counters', judge: () => undefined, replicate: table.replicate.bind(table) }
  state?.[ATTACH](name, new Engine({ checks: [check], clock }))
  return {
    raise(category, key, { keepSeconds } = {}) {
      const now = clock.now()
      return table.raise(category, key, now, after(now, keepSeconds))
    },
    lower: (category, key) => table.lower(category, key, clock.now()),
    reset(category, key, { graceSeconds } = {}) {
      const now = clock.now()
      table.reset(category, key, now, after(now, graceSeconds))
      return 0
    },
    get: (category, key) => table.get(category, key, clock.now()),
    save() {
      table.clean(clock.now(), 1)
      return [...table.save()]
    },
  }
}

function after(now: number, duration: Duration = 0): number | undefined {
  const seconds = typeof duration === 'number' && duration >= 0 && duration < 1e11 ? duration : parseDuration(duration)
  return seconds > 0 ? now + seconds : undefined
}
