import * as z from 'zod'
import { growthKeys, ipv6Prefix } from '../../counting/ban-options.js'
import { maxKeys } from '../../counting/counter-options.js'
import { formatDuration } from '../../lib/units.js'
import { duration, interval, numeric, oneOf, optionMap, shadow } from '../../options/schemas.js'
import { PRESET_NAMES } from '../../presets/list.js'
import type { CheckKind } from '../kind.js'
import { describePreset, PRESET_DEFAULTS, Preset, type PresetSettings } from './preset.js'
import type { PresetOptions } from './types.js'

const { attempts, within, banDuration } = PRESET_DEFAULTS

const optionsSchema = optionMap({
  name: oneOf(PRESET_NAMES).describe(
    'The service to protect from brute force attacks. `preset: sshd` is short for `preset: { name: sshd }`.',
  ),
  attempts: numeric(z.int().min(1))
    .prefault(attempts)
    .describe('An address is banned after this many failed login attempts.'),
  within: interval.prefault(formatDuration(within)).describe('The time window in which failed attempts are counted.'),
  ban_time: duration
    .prefault(formatDuration(banDuration.seconds))
    .describe('The duration of the first ban. 0: forever.'),
  ...growthKeys,
  ban_growth: growthKeys.ban_growth
    .prefault(banDuration.growth)
    .describe('Each repeat ban of an address lasts this many times as long as the previous one.'),
  ipv6_prefix: ipv6Prefix,
  max_keys: maxKeys,
  shadow,
} satisfies Record<keyof PresetOptions | 'name', z.ZodType>).meta({ shortFor: PRESET_NAMES })

type Parsed = z.output<typeof optionsSchema>

export const presetKind: CheckKind<Parsed, Preset> = {
  name: 'preset',
  schema: z.preprocess((given) => (typeof given === 'string' ? { name: given } : given), optionsSchema),
  readsLogs: true,
  withoutFirewall: 'the bans of presets are only listed and announced; to enforce them, add firewall: nftables',
  describe: (options) => [`${options.name} ${describePreset(settingsOf(options))}`],
  create: (options) => new Preset(settingsOf(options)),
}

function settingsOf(options: Parsed): PresetSettings {
  const { ban_time, ban_growth: growth, max_ban_time: longest } = options
  return {
    ...options,
    banDuration: { seconds: ban_time || undefined, growth, longest },
    ipv6Prefix: options.ipv6_prefix,
    maxKeys: options.max_keys,
  }
}
