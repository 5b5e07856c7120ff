import type { KeyedTable } from '../../lib/keyed-table.js'

/** The hits and reports against one sender. These field names are part of the stored format. */
export interface ReputationEntry {
  count: number
  /** The sum of probabilities in millionths, because adding 0.1 ten times gives less than 1 in floating point. */
  points: number
  last: number
  forgetAt: number
  local: boolean
  banned: boolean
  sure: boolean
  disabled: boolean
  readonly reporters: string[]
}

export const POINTS = 1e6
export const MAX_REPORTERS = 100

/** Returns the source's entry, or undefined if it has none. An expired entry is deleted. */
export function liveEntry(
  table: KeyedTable<ReputationEntry>,
  source: string,
  now: number,
): ReputationEntry | undefined {
  const entry = table.get(source)
  if (!entry || isKept(entry, now)) return entry
  table.delete(source)
  return undefined
}

export function isKept({ banned, forgetAt }: ReputationEntry, now: number): boolean {
  return banned || now <= forgetAt
}

export function newEntry(now: number, local: boolean): ReputationEntry {
  return {
    count: 0,
    points: 0,
    last: now,
    forgetAt: now,
    local,
    banned: false,
    sure: false,
    disabled: false,
    reporters: [],
  }
}
