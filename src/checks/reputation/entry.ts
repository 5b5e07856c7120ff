import type { KeyedTable } from '../../lib/keyed-table.js'

/** What is held against one sender. It is stored as it is. */
export interface ReputationEntry {
  count: number
  /** In millionths, since ten times 0.1 is less than 1 in floating point. */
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

/** Nothing for one that has run out, which is then deleted. */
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

export function blank(now: number, local: boolean): ReputationEntry {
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
