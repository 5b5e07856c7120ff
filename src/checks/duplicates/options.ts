import * as z from 'zod'
import { TEXT_FORMATS } from '../../formats/event-text.js'
import { interval, numeric, oneOf, optionMap, shadow } from '../../options/schemas.js'
import { LEAST_SIMILARITY } from '../../similarity/sketch.js'
import type { DuplicatesOptions } from './types.js'

export const duplicatesSchema = optionMap({
  limit: numeric(z.int().min(1).max(10_000))
    .prefault(20)
    .describe('How many texts that are nearly the same pass in a window.'),
  window: interval.prefault('1h').describe('It slides. Dropped copies count too.'),
  similarity: numeric(z.number().min(LEAST_SIMILARITY).max(1))
    .prefault(0.3)
    .describe('The share of their runs of three words that two texts must have in common.'),
  min_length: numeric(z.int().min(3)).prefault(12).describe('In words. A shorter text always passes.'),
  format: oneOf(TEXT_FORMATS)
    .prefault('auto')
    .describe("What an event's data is. Of a mail or a stanza, only the body is compared."),
  max_texts: numeric(z.int().min(1).max(500_000))
    .prefault(50_000)
    .describe('Different texts remembered. Those repeated least go first.'),
  shadow,
} satisfies Record<keyof DuplicatesOptions, z.ZodType>)

export type ParsedDuplicates = z.output<typeof duplicatesSchema>
