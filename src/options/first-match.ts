import type { GuardEvent } from '../core/event.js'
import { type Condition, compileCondition, fieldReader, valuesOf } from './condition.js'

/** With fewer, testing them in turn is as quick, and reads no field that an earlier rule makes needless. */
const WORTH_A_TABLE = 8

/**
 * Returns what finds the place of the first condition that holds, or their number if none does.
 *
 * Long lists of rules mostly name one source or one service each. Those are looked up, and cost the same however many they are.
 */
export function compileFirstMatch(conditions: readonly Condition[]): (event: GuardEvent) => number {
  const placesByField = new Map<string, number[]>()
  for (const [place, { op, data, field = data ?? '', case_sensitive }] of conditions.entries()) {
    if (op !== 'equal' || case_sensitive === false || field === 'event') continue
    if (!placesByField.has(field)) placesByField.set(field, [])
    placesByField.get(field)?.push(place)
  }
  const tabled = [...placesByField].filter(([, places]) => places.length >= WORTH_A_TABLE)
  const tables = tabled.map(([field, places]) => ({
    read: fieldReader(field),
    // Backwards, so that the first place of a value is the one that stays.
    placeOf: new Map(
      places
        .toReversed()
        .flatMap((place) => valuesOf(conditions[place] as Condition).map((value) => [value, place] as const)),
    ),
  }))
  const lookedUp = new Set(tabled.flatMap(([, places]) => places))
  const others = conditions.flatMap((condition, place) =>
    lookedUp.has(place) ? [] : { place, holds: compileCondition(condition) },
  )

  return (event) => {
    let first = conditions.length
    for (const { read, placeOf } of tables) first = Math.min(first, placeOf.get(read?.(event) ?? null) ?? first)
    for (const { place, holds } of others) {
      if (place > first) break
      if (holds(event)) return place
    }
    return first
  }
}
