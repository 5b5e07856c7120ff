import * as z from 'zod'
import type { SavedSource } from '../core/check.js'

export const BACKUP_FORMAT = 1

/** A check's state for one source at a given time. */
export interface CheckRecord {
  readonly pipeline: string
  readonly check: string
  readonly time: number
  readonly saved: SavedSource
}

export interface OffsetRecord {
  readonly pipeline: string
  readonly offset: string
  readonly value: unknown
}

/** A record in a backup. These cover the whole state except the fuzzy hashes. */
export type StateRecord = CheckRecord | OffsetRecord

export const recordSchema = z.union([
  z.object({
    pipeline: z.string(),
    check: z.string(),
    time: z.number(),
    saved: z.object({ source: z.string(), held: z.boolean(), local: z.literal(true).optional(), state: z.unknown() }),
  }),
  z.object({ pipeline: z.string(), offset: z.string(), value: z.unknown() }),
]) as z.ZodType<StateRecord>
