import * as z from 'zod'
import { MAX_SOURCES_LIMIT } from '../lib/keyed-table.js'
import { numeric } from '../options/schemas.js'
import { DEFAULT_MAX_KEYS } from './counter-table.js'

export const maxKeys = numeric(z.int().min(1).max(MAX_SOURCES_LIMIT))
  .prefault(DEFAULT_MAX_KEYS)
  .describe('The maximum number of keys in each category of counters. Beyond it, the lowest counters are evicted.')
