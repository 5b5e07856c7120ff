import * as z from 'zod'
import { formatDuration } from '../lib/units.js'
import { duration, numeric } from '../options/schemas.js'
import { DEFAULT_BAN_DURATION, DEFAULT_REMEMBER } from './jail.js'
import { DEFAULT_IPV6_PREFIX } from './offender.js'

export const ipv6Prefix = numeric(z.int().min(32).max(128))
  .prefault(DEFAULT_IPV6_PREFIX)
  .describe('IPv6 addresses are counted and banned by this prefix.')

/** The options that make repeated bans longer. */
export const growthKeys = {
  ban_growth: numeric(z.number().min(1)),
  max_ban_time: duration
    .prefault(formatDuration(DEFAULT_BAN_DURATION.longest))
    .describe('Bans grow no longer than this.'),
  remember: duration
    .prefault(formatDuration(DEFAULT_REMEMBER))
    .describe('How long after its last ban ended an address is a repeat offender.'),
}
