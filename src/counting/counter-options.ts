import * as z from 'zod'
import { MOST_SOURCES } from '../lib/keyed-table.js'
import { numeric } from '../options/schemas.js'
import { DEFAULT_MAX_KEYS } from './counter-table.js'

export const maxKeys = numeric(z.int().min(1).max(MOST_SOURCES))
  .prefault(DEFAULT_MAX_KEYS)
  .describe('The maximum number of keys in each category of counters. Beyond it, the lowest counters are evicted.')
