import { readFileSync } from 'node:fs'
import { test } from 'vitest'

const UNITS = { million: 1e6, Ki: 2 ** 10, Mi: 2 ** 20 }

/** The figures in each row of docs/limits.md, by its first cell. */
export const LIMITS = new Map(
  Array.from(
    readFileSync('docs/limits.md', 'utf8').matchAll(/^\| ([^|*]+) \| ([^|]*\d[^|]*) \|/gm),
    ([, what, limit]) => [
      what,
      Array.from(
        limit.matchAll(/(\d+(?:,\d{3})*)(?: (million|Ki|Mi))?/g),
        ([, digits, unit]) => Number(digits.replaceAll(',', '')) * (UNITS[unit] ?? 1),
      ),
    ],
  ),
)

/** A test that gets the figures of one row. */
export function pastLimit(what, run, runs = true) {
  test.runIf(runs)(`past the limit: ${what}`, () => run(...LIMITS.get(what)))
}
