import type { GuardEvent } from '../core/event.js'
import { type Condition, compileCondition, fieldReader, valuesOf } from './condition.js'

/** With fewer conditions, testing them in order is as fast, and reads no more fields once a condition has matched. */
const WORTH_A_TABLE = 8

/**
 * Compiles a function that returns the index of the first matching condition, or `conditions.length` if none matches.
 *
 * In a long list, most rules test for one source or one service. Those rules go in a lookup table, so their cost does
 * not grow with their number.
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
    // The indexes are reversed so that the first index of a repeated value wins.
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
