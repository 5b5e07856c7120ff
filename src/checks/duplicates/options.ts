import * as z from 'zod'
import { TEXT_FORMATS } from '../../formats/event-text.js'
import { interval, numeric, oneOf, optionMap, shadow } from '../../options/schemas.js'
import { MIN_SIMILARITY } from '../../similarity/sketch.js'
import type { DuplicatesOptions } from './types.js'

export const duplicatesSchema = optionMap({
  limit: numeric(z.int().min(1).max(10_000))
    .prefault(20)
    .describe('How many near-duplicates of a text may pass within `window`.'),
  window: interval
    .prefault('1h')
    .describe('The sliding time window in which copies are counted. Dropped copies count too.'),
  similarity: numeric(z.number().min(MIN_SIMILARITY).max(1))
    .prefault(0.3)
    .describe('The fraction of three-word sequences that two texts must share to count as duplicates.'),
  min_length: numeric(z.int().min(3))
    .prefault(12)
    .describe('The minimum length of a text, in words. Shorter texts always pass.'),
  format: oneOf(TEXT_FORMATS)
    .prefault('auto')
    .describe("The format of the event's data. For a mail or an XMPP stanza, only the body is compared."),
  max_texts: numeric(z.int().min(1).max(500_000))
    .prefault(50_000)
    .describe('The maximum number of different texts to remember. The least repeated texts are evicted first.'),
  shadow,
} satisfies Record<keyof DuplicatesOptions, z.ZodType>)

export type ParsedDuplicates = z.output<typeof duplicatesSchema>
