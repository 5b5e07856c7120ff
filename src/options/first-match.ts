import type { GuardEvent } from '../core/event.js'
import { type Condition, compileCondition, fieldReader, valuesOf } from './condition.js'

/** With fewer conditions, testing them in order is as fast, and reads no more fields once a condition has matched. */
const MIN_CONDITIONS_FOR_TABLE = 8

/**
 * Compiles a function that returns the index of the first matching condition, or `conditions.length` if none matches.
 *
 * In a long list, most rules test for one source or one service. Those rules go in a lookup table, so their cost does
 * not grow with their number.
 */
export function compileFirstMatch(conditions: readonly Condition[]): (event: GuardEvent) => number {
  const indexesByField = new Map<string, number[]>()
  for (const [index, { op, data, field = data ?? '', case_sensitive }] of conditions.entries()) {
    if (op !== 'equal' || case_sensitive === false || field === 'event') continue
    if (!indexesByField.has(field)) indexesByField.set(field, [])
    indexesByField.get(field)?.push(index)
  }
  const tabled = [...indexesByField].filter(([, indexes]) => indexes.length >= MIN_CONDITIONS_FOR_TABLE)
  const tables = tabled.map(([field, indexes]) => ({
    read: fieldReader(field),
    // The indexes are reversed so that the first index of a repeated value wins.
    indexByValue: new Map(
      indexes
        .toReversed()
        .flatMap((index) => valuesOf(conditions[index] as Condition).map((value) => [value, index] as const)),
    ),
  }))
  const bySource = tables[tabled.findIndex(([field]) => field === 'source_name')]?.indexByValue
  const lookedUp = new Set(tabled.flatMap(([, indexes]) => indexes))
  const others = conditions.flatMap((condition, index) =>
    lookedUp.has(index) ? [] : { index, matches: compileCondition(condition) },
  )

  return (event) => {
    let first = conditions.length
    for (const { read, indexByValue } of tables)
      first = Math.min(first, indexByValue.get(read?.(event) ?? null) ?? first)
    if (bySource && event.alias !== undefined) first = Math.min(first, bySource.get(event.alias) ?? first)
    for (const { index, matches } of others) {
      if (index > first) break
      if (matches(event)) return index
    }
    return first
  }
}
