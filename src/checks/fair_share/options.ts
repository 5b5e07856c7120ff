import * as z from 'zod'
import { interval, maxSources, numeric, optionMap, shadow, size } from '../../options/schemas.js'
import type { FairShareOptions } from './types.js'

export const fairShareSchema = optionMap({
  limit: numeric(z.int().min(1))
    .optional()
    .describe(
      'The budget: how many events all sources together may send per window. Over it, the loudest are trimmed.',
    ),
  limit_bytes: size
    .refine((bytes) => bytes >= 1, 'must be at least 1 byte')
    .optional()
    .describe('The budget in bytes per window, such as `10MB`. If `limit` is also set, both apply.'),
  per: interval.prefault('1s').describe('The length of a window.'),
  max_sources: maxSources.describe(
    'The maximum number of sources tracked at once. Beyond it, those seen in the fewest windows are evicted.',
  ),
  shadow,
} satisfies Record<keyof FairShareOptions, z.ZodType>).refine(
  ({ limit, limit_bytes }) => limit !== undefined || limit_bytes !== undefined,
  { path: ['limit'], error: 'is missing; set limit, limit_bytes or both' },
)

export type ParsedFairShare = z.output<typeof fairShareSchema>
