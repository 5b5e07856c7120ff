import * as z from 'zod'
import { MOST_SOURCES } from '../../core/keyed-table.js'
import { numeric } from '../../core/options.js'
import { DEFAULT_MAX_KEYS } from './counters.js'

export const maxKeys = numeric(z.int().min(1).max(MOST_SOURCES))
  .prefault(DEFAULT_MAX_KEYS)
  .describe('Keys in each category of counters. Past it the lowest counters are forgotten.')
