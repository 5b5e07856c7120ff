import * as z from 'zod'
import { formatDuration } from '../lib/units.js'
import { duration, numeric } from '../options/schemas.js'
import { DEFAULT_BAN_DURATION, DEFAULT_REMEMBER } from './jail.js'
import { DEFAULT_IPV6_PREFIX } from './offender.js'

export const ipv6Prefix = numeric(z.int().min(32).max(128))
  .prefault(DEFAULT_IPV6_PREFIX)
  .describe('The prefix length, in bits, by which IPv6 addresses are grouped for counting and banning.')

/** The options that make repeated bans longer. */
export const growthKeys = {
  ban_growth: numeric(z.number().min(1)),
  max_ban_time: duration
    .prefault(formatDuration(DEFAULT_BAN_DURATION.longest))
    .describe('The maximum length that repeated bans can grow to.'),
  remember: duration
    .prefault(formatDuration(DEFAULT_REMEMBER))
    .describe('How long an address counts as a repeat offender after its last ban ends.'),
}
